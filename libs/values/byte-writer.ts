import { putText } from './text.js';

/** A growing big-endian buffer. Each method makes its own room. */
export class ByteWriter {
  bytes: Buffer;
  view: DataView;
  length = 0;

  constructor(capacity = 256) {
    this.bytes = Buffer.allocUnsafe(capacity);
    this.view = viewOf(this.bytes);
  }

  reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.#grow(count);
  }

  #grow(count: number): void {
    const grown = Buffer.allocUnsafe(Math.max(this.bytes.length * 2, this.length + count));
    this.bytes.copy(grown, 0, 0, this.length);
    this.bytes = grown;
    this.view = viewOf(grown);
  }

  int8(value: number): this {
    this.reserve(1);
    this.bytes[this.length++] = value;
    return this;
  }

  int16(value: number): this {
    this.reserve(2);
    this.view.setInt16(this.length, value);
    this.length += 2;
    return this;
  }

  int32(value: number): this {
    this.reserve(4);
    this.view.setInt32(this.length, value);
    this.length += 4;
    return this;
  }

  int64(value: number): this {
    return this.int32(Math.floor(value / 2 ** 32)).int32(value >>> 0);
  }

  float64(value: number): this {
    this.reserve(8);
    this.view.setFloat64(this.length, value);
    this.length += 8;
    return this;
  }

  /** An unsigned integer up to 2^53, seven bits a byte. */
  varint(value: number): this {
    this.reserve(8);
    this.length = putVarint(this.bytes, this.length, value);
    return this;
  }

  /** A signed integer up to 2^52 in size. */
  zigzag(value: number): this {
    return this.varint(toZigzag(value));
  }

  raw(source: Uint8Array): this {
    this.reserve(source.length);
    this.bytes.set(source, this.length);
    this.length += source.length;
    return this;
  }

  /** Writes `text` as UTF-8, with no length before it. `size` is its number of bytes, where that is known. */
  utf8(text: string, size: number = 3 * text.length): this {
    this.reserve(size);
    this.length += putText(this.bytes, this.length, text);
    return this;
  }

  /** A view of what has been written, valid until the writer is reused. */
  written(): Buffer {
    return this.bytes.subarray(0, this.length);
  }
}

export function toZigzag(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value;
}

/** Writes into room that is there already, and returns where the number ends. */
export function putVarint(bytes: Buffer, start: number, value: number): number {
  let at = start;
  let large = value;
  for (; large >= 2 ** 31; large = Math.floor(large / 128)) bytes[at++] = (large & 127) | 128;
  let rest = large | 0;
  for (; rest > 127; rest >>= 7) bytes[at++] = (rest & 127) | 128;
  bytes[at] = rest;
  return at + 1;
}

export function varintSize(value: number): number {
  if (value >= 2 ** 28) return 4 + varintSize(Math.floor(value / 2 ** 28));
  return value < 2 ** 7 ? 1 : value < 2 ** 14 ? 2 : value < 2 ** 21 ? 3 : 4;
}

/** For a few bytes, this beats `copy`. Both sides need room for up to three more than `count`. */
export function copyWords(source: DataView, from: number, target: DataView, to: number, count: number): void {
  for (let n = 0; n < count; n += 4) target.setInt32(to + n, source.getInt32(from + n, true), true);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
