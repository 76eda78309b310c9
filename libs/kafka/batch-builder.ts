import { crc32c } from '@node-rs/crc32';
import type { Bytes, Headers } from '../ports/log.js';
import { ByteReader } from '../values/byte-reader.js';
import { ByteWriter, putVarint, toZigzag, varintSize } from '../values/byte-writer.js';
import { At, Attribute, MAGIC } from './batch-format.js';
import type { Compressor } from './compression.js';

export interface BatchStamp {
  readonly producerId: number;
  readonly epoch: number;
  readonly sequence: number;
  readonly compression?: { readonly codec: number; readonly compress: Compressor };
}

/** The most that a record's length, attributes, deltas and header count can take. */
export const RECORD_OVERHEAD = 32;

/** Encodes records straight into one buffer, where kafkajs makes a buffer for each and takes 5.7 µs. */
export class BatchBuilder {
  count = 0;
  readonly #writer: ByteWriter;
  #baseTimestamp = 0;
  #maxTimestamp = 0;

  constructor(capacity: number) {
    this.#writer = new ByteWriter(capacity + At.records);
    this.#writer.length = At.records;
  }

  get size(): number {
    return this.#writer.length;
  }

  /** `keySize` and `valueSize` come from `sizeOf`, and `headers` from `encodeHeaders`. */
  append(
    key: Bytes | null,
    keySize: number,
    value: Bytes | null,
    valueSize: number,
    timestamp: number,
    headers: Buffer,
  ): void {
    if (this.count === 0) this.#baseTimestamp = this.#maxTimestamp = timestamp;
    else if (timestamp > this.#maxTimestamp) this.#maxTimestamp = timestamp;
    const delta = toZigzag(timestamp - this.#baseTimestamp);
    const index = 2 * this.count++;
    const length =
      1 + varintSize(delta) + varintSize(index) + fieldSize(keySize) + fieldSize(valueSize) + headers.length;
    const writer = this.#writer;
    writer.reserve(RECORD_OVERHEAD);
    const { bytes } = writer;
    const attributesAt = putVarint(bytes, writer.length, 2 * length);
    bytes[attributesAt] = 0;
    writer.length = putVarint(bytes, putVarint(bytes, attributesAt + 1, delta), index);
    writeField(writer, key, keySize);
    writeField(writer, value, valueSize);
    if (headers === NO_HEADERS) writer.int8(0);
    else writer.raw(headers);
  }

  /** Appends the records of `other`. Each has its place and time relative to its batch, so those are written anew. */
  absorb(other: BatchBuilder): void {
    const reader = new ByteReader(other.#writer.bytes, At.records, other.size);
    const writer = this.#writer;
    this.#maxTimestamp = Math.max(this.#maxTimestamp, other.#maxTimestamp);
    while (reader.remaining > 0) {
      const length = reader.zigzag();
      const end = reader.skip(1) + length;
      const delta = toZigzag(other.#baseTimestamp + reader.zigzag() - this.#baseTimestamp);
      reader.zigzag();
      const index = 2 * this.count++;
      const rest = reader.raw(end - reader.at);
      writer.varint(2 * (1 + varintSize(delta) + varintSize(index) + rest.length)).int8(0);
      writer.varint(delta).varint(index).raw(rest);
    }
  }

  finish({ producerId, epoch, sequence, compression }: BatchStamp): Buffer {
    let batch = this.#writer.written();
    if (compression)
      batch = Buffer.concat([batch.subarray(0, At.records), compression.compress(batch.subarray(At.records))]);
    const header = new ByteWriter(At.records)
      .int64(0)
      .int32(batch.length - At.leaderEpoch)
      .int32(-1)
      .int8(MAGIC)
      .int32(0);
    header.int16(Attribute.transactional | (compression?.codec ?? 0)).int32(this.count - 1);
    header
      .int64(this.#baseTimestamp)
      .int64(this.#maxTimestamp)
      .int64(producerId)
      .int16(epoch)
      .int32(sequence)
      .int32(this.count);
    batch.set(header.written());
    batch.writeUInt32BE(crc32c(batch.subarray(At.attributes)), At.crc);
    return batch;
  }
}

/** The number of bytes, or -1 for null. */
export function sizeOf(field: Bytes | null): number {
  if (field === null) return -1;
  return typeof field === 'string' ? Buffer.byteLength(field) : field.length;
}

const NO_HEADERS = Buffer.from([0]);

export function encodeHeaders(headers: Headers | undefined): Buffer {
  if (headers === undefined) return NO_HEADERS;
  const entries = Object.entries(headers);
  const writer = new ByteWriter().zigzag(entries.length);
  for (const field of entries.flat()) writeField(writer, field, sizeOf(field));
  return writer.written();
}

function writeField(writer: ByteWriter, field: Bytes | null, size: number): void {
  writer.zigzag(size);
  if (typeof field === 'string') writer.utf8(field, size);
  else if (field !== null) writer.raw(field);
}

function fieldSize(size: number): number {
  return size < 0 ? 1 : varintSize(2 * size) + size;
}
