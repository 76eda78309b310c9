/**
 * A frame is one internal Kafka record, sealed as rows are:
 *
 *   behind (1 byte)  senders (4)  stage's id (value)  generation (varint)  partition (varint)  entry...
 *
 * An entry is its kind (1 byte), wire (1) and time (8). Data and partial entries go on with a key and a value.
 */
import type { KeyId } from '../../values/key.js';
import { MAX_VALUE_BYTES, tooLarge } from '../../values/limits.js';
import { beginSealed, sealInPlace, unseal } from '../../values/sealed.js';
import type { ValueReader } from '../../values/value-reader.js';
import { ValueWriter } from '../../values/value-writer.js';
import type { TaskId } from '../layout/names.js';

/** These numbers are stored, so they never change. */
export const Entry = {
  data: 0,
  /** An accumulator for the slice that starts at the entry's time. */
  partial: 1,
  watermark: 2,
  idle: 3,
  active: 4,
  /** The sender carries on in the receiving stage's next generation. */
  handOver: 5,
  /** The sender's own next generation carries on. The entry's time is how many tasks that has. */
  retired: 6,
  end: 7,
  /** The entry's time is that field of the sender's `Notice`. These and those below are new in version 2. */
  stamp: 8,
  confirmed: 9,
  fed: 10,
  /** The edge has no more say in time, since all inputs with timestamps before it have ended. */
  untimed: 11,
  /** Its time is the source partition of the next entry, which it is counted as a part of. */
  origin: 12,
  /** The sender has paused for the cut whose number is the entry's time. */
  cut: 13,
} as const;
export type Entry = (typeof Entry)[keyof typeof Entry];

const FULL_BYTES = 256 * 1024;
/** For the checksum, and for the entries without data that can follow the last with. */
const SPARE_BYTES = 8 * 1024;
const BEHIND_AT = 1;
const SENDERS_AT = 2;

export class FrameWriter {
  entries = 0;
  readonly #writer = new ValueWriter(1024);
  readonly #headerBytes: number;
  readonly #room: number;

  /** `maxBytes` is the most that the topic takes in one record. */
  constructor(sender: TaskId, maxBytes: number = Infinity) {
    this.#room = maxBytes - SPARE_BYTES;
    beginSealed(this.#writer).int8(0).int32(0).value(sender.stage);
    this.#headerBytes = this.#writer.varint(sender.generation).varint(sender.partition).length;
  }

  get large(): boolean {
    return this.#writer.length >= Math.min(FULL_BYTES, this.#room);
  }

  control(kind: Entry, edge: number, time: number): void {
    this.#writer.int16((kind << 8) | edge).float64(time);
    this.entries++;
  }

  /**
   * Returns false if the entry needs a frame to itself, and this one must be closed first. Then, and if it throws, it has
   * written nothing.
   */
  data(kind: Entry, edge: number, time: number, key: KeyId | undefined, value: unknown, origin?: number): boolean {
    const writer = this.#writer;
    const { length: start, shapeCount } = writer;
    let fits = false;
    try {
      if (origin !== undefined) writer.int16(Entry.origin << 8).float64(origin);
      this.control(kind, edge, time);
      writer.value(key);
      writer.value(value);
      if (writer.length - start > MAX_VALUE_BYTES) throw tooLarge('A record', writer.length - start);
      fits = writer.length <= this.#room || this.entries === 1;
    } finally {
      if (!fits) {
        writer.rewind(start, shapeCount);
        this.entries--;
      }
    }
    return fits;
  }

  /**
   * `behind` promises the receiver another frame soon. `senders` is how many tasks the sender's stage has. The
   * result is valid until the next entry.
   */
  close(behind: boolean, senders: number): Buffer {
    this.#writer.bytes[BEHIND_AT] = Number(behind);
    this.#writer.view.setInt32(SENDERS_AT, senders);
    const frame = sealInPlace(this.#writer);
    this.#writer.rewind(this.#headerBytes, 0);
    this.entries = 0;
    return frame;
  }
}

/** Reads a frame one entry at a time. The public fields other than the header describe the current entry. */
export class FrameReader {
  readonly offset: number;
  readonly size: number;
  readonly behind: boolean;
  readonly senders: number;
  readonly sender: TaskId;
  /** The current entry's number; -1 before the first. */
  index = -1;
  kind: Entry = Entry.data;
  edge = 0;
  time = 0.5;
  key: KeyId | undefined;
  value: unknown;
  /** The source partition of the data, if that is not the sender's own number. */
  origin: number | undefined;
  readonly #reader: ValueReader;

  constructor(bytes: Buffer, offset: number, what: string) {
    const reader = unseal(bytes, what);
    this.offset = offset;
    this.size = bytes.length;
    this.behind = reader.uint8() === 1;
    this.senders = reader.int32();
    this.sender = { stage: reader.value() as string, generation: reader.varint(), partition: reader.varint() };
    this.#reader = reader;
  }

  /** Moves to the next entry, or returns false if there is none. */
  next(withValue = true): boolean {
    const reader = this.#reader;
    if (reader.remaining === 0) return false;
    let at = reader.skip(10);
    this.origin = reader.bytes[at] === Entry.origin ? reader.view.getFloat64(at + 2) : undefined;
    if (this.origin !== undefined) at = reader.skip(10);
    this.kind = reader.bytes[at] as Entry;
    this.edge = reader.bytes[at + 1];
    this.time = reader.view.getFloat64(at + 2);
    if (this.kind <= Entry.partial) {
      this.key = reader.value() as KeyId | undefined;
      this.value = withValue ? reader.value() : reader.pass();
    }
    this.index++;
    return true;
  }

  /** The keys of the entries from the current one on, read without moving. */
  *keys(): Iterable<KeyId> {
    const ahead = new FrameReader(this.#reader.bytes, this.offset, 'A frame');
    while (ahead.next(false)) {
      if (ahead.index >= this.index && ahead.kind <= Entry.partial && ahead.key !== undefined) yield ahead.key;
    }
  }
}
