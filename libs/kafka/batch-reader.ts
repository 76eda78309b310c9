import { crc32c } from '@node-rs/crc32';
import { JobError } from '../errors/job-error.js';
import type { LogRecord } from '../ports/log.js';
import { ByteReader } from '../values/byte-reader.js';
import { At, Attribute, MAGIC } from './batch-format.js';
import { decompress } from './compression.js';

/** One record batch whose checksum has been verified. */
export class Batch {
  readonly bytes: Buffer;
  readonly baseOffset: number;
  /** Taken from the header, since compaction may have removed the last records or all of them. */
  readonly nextOffset: number;
  readonly producerId: number;
  readonly #attributes: number;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.baseOffset = this.#int64(At.baseOffset);
    if (bytes[At.magic] < MAGIC)
      throw new JobError(`The batch at offset ${this.baseOffset} is in a format from before Kafka 0.11.`);
    if (
      bytes.length < At.records ||
      bytes[At.magic] > MAGIC ||
      crc32c(bytes.subarray(At.attributes)) !== bytes.readUInt32BE(At.crc)
    ) {
      throw new Error(`the batch at offset ${this.baseOffset} is damaged: its checksum does not match`);
    }
    this.nextOffset = this.baseOffset + bytes.readInt32BE(At.lastOffsetDelta) + 1;
    this.producerId = this.#int64(At.producerId);
    this.#attributes = bytes.readInt16BE(At.attributes);
  }

  /** The leader epoch in which it was written. */
  get epoch(): number {
    return this.bytes.readInt32BE(At.leaderEpoch);
  }

  get isTransactional(): boolean {
    return (this.#attributes & Attribute.transactional) !== 0;
  }

  get isControl(): boolean {
    return (this.#attributes & Attribute.control) !== 0;
  }

  get isAbortMarker(): boolean {
    return this.isControl && this.records(0)[0]?.key()?.readInt16BE(2) === 0;
  }

  /** The records at or after offset `from`. They are views into the batch. */
  records(from: number): LogRecord[] {
    const codec = this.#attributes & Attribute.codec;
    const stored = this.bytes.subarray(At.records);
    const count = this.bytes.readInt32BE(At.count);
    const reader = new ByteReader(codec === 0 || count === 0 ? stored : decompress(codec, stored));
    const appendTime = (this.#attributes & Attribute.logAppendTime) !== 0;
    const baseTimestamp = this.#int64(appendTime ? At.maxTimestamp : At.baseTimestamp);
    const records: LogRecord[] = [];
    for (let i = 0; i < count; i++) {
      const length = reader.zigzag();
      const recordEnd = reader.skip(1) + length;
      const delta = reader.zigzag();
      const offset = this.baseOffset + reader.zigzag();
      const keyAt = reader.at;
      reader.skip(Math.max(0, reader.zigzag()));
      const size = reader.zigzag();
      const start = size < 0 ? -1 : reader.skip(size);
      const timestamp = appendTime ? baseTimestamp : baseTimestamp + delta;
      if (offset >= from)
        records.push(new BatchRecord(offset, timestamp, reader.bytes, keyAt, start, size < 0 ? -1 : reader.at));
      reader.skip(recordEnd - reader.at);
    }
    return records;
  }

  #int64(at: number): number {
    return this.bytes.readInt32BE(at) * 2 ** 32 + this.bytes.readUInt32BE(at + 4);
  }
}

/** The whole batches in a fetch reply. The broker may cut the last one short, but not the `first` of a reply. */
export function splitBatches(bytes: Buffer, first = true): Batch[] {
  const batches: Batch[] = [];
  for (let at = 0; at + At.leaderEpoch <= bytes.length; ) {
    const end = at + At.leaderEpoch + bytes.readInt32BE(at + At.length);
    if (end <= at + At.magic) throw new Error('a batch is damaged: its length is impossible');
    if (end > bytes.length) break;
    batches.push(new Batch(bytes.subarray(at, end)));
    at = end;
  }
  if (first && batches.length === 0 && bytes.length > 0)
    throw new Error('a batch is damaged: it is longer than the reply');
  return batches;
}

class BatchRecord implements LogRecord {
  // Declared only, so that each field is written once and keeps its representation.
  declare readonly offset: number;
  declare readonly timestamp: number;
  declare readonly bytes: Buffer;
  declare readonly keyAt: number;
  declare readonly start: number;
  declare readonly end: number;

  constructor(offset: number, timestamp: number, bytes: Buffer, keyAt: number, start: number, end: number) {
    this.offset = offset;
    this.timestamp = timestamp;
    this.bytes = bytes;
    this.keyAt = keyAt;
    this.start = start;
    this.end = end;
  }

  key(): Buffer | null {
    return readField(new ByteReader(this.bytes, this.keyAt));
  }

  headers(): Record<string, Buffer | null> {
    // Their count follows the value.
    if (this.start >= 0 && this.bytes[this.end] === 0) return {};
    const reader = new ByteReader(this.bytes, this.keyAt);
    readField(reader);
    readField(reader);
    const headers: [string, Buffer | null][] = [];
    for (let left = reader.zigzag(); left > 0; left--) {
      const [name, value] = [readField(reader), readField(reader)];
      headers.push([String(name), value && Buffer.from(value)]);
    }
    return Object.fromEntries(headers);
  }
}

function readField(reader: ByteReader): Buffer | null {
  const size = reader.zigzag();
  return size < 0 ? null : reader.raw(size);
}
