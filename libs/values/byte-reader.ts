import { viewOf } from './byte-writer.js';

/** Reads what `ByteWriter` writes. Reading past the end throws. */
export class ByteReader {
  readonly bytes: Buffer;
  readonly view: DataView;
  at: number;
  readonly end: number;

  constructor(bytes: Buffer, start = 0, end: number = bytes.length) {
    this.bytes = bytes;
    this.view = viewOf(bytes);
    this.at = start;
    this.end = end;
  }

  get remaining(): number {
    return this.end - this.at;
  }

  /** Moves past `count` bytes and returns where they start. */
  skip(count: number): number {
    const start = this.at;
    if (!(count >= 0 && start + count <= this.end)) throw this.#pastEnd(count);
    this.at = start + count;
    return start;
  }

  #pastEnd(count: number): RangeError {
    return new RangeError(`${count} bytes are wanted at byte ${this.at}, and the data ends at ${this.end}`);
  }

  uint8(): number {
    return this.bytes[this.skip(1)];
  }

  int16(): number {
    return this.view.getInt16(this.skip(2));
  }

  int32(): number {
    return this.view.getInt32(this.skip(4));
  }

  int64(): number {
    return this.int32() * 2 ** 32 + (this.int32() >>> 0);
  }

  float64(): number {
    return this.view.getFloat64(this.skip(8));
  }

  varint(): number {
    let byte = this.uint8();
    let value = byte & 127;
    for (let scale = 128; byte > 127; scale *= 128) {
      if (scale > 2 ** 63) throw new RangeError(`the number before byte ${this.at} is too long`);
      byte = this.uint8();
      value += (byte & 127) * scale;
    }
    return value;
  }

  zigzag(): number {
    const { bytes, at } = this;
    // Nearly all take one byte or two.
    if (at + 2 <= this.end && (bytes[at] & bytes[at + 1]) < 128) {
      const short = bytes[at] < 128;
      const value = short ? bytes[at] : (bytes[at] & 127) | (bytes[at + 1] << 7);
      this.at = at + (short ? 1 : 2);
      return (value >> 1) ^ -(value & 1);
    }
    const value = this.varint();
    if (value < 2 ** 31) return (value >> 1) ^ -(value & 1);
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  /** A view, not a copy. */
  raw(count: number): Buffer {
    return this.bytes.subarray(this.skip(count), this.at);
  }

  text(count: number, encoding: BufferEncoding = 'utf8'): string {
    return this.bytes.toString(encoding, this.skip(count), this.at);
  }
}
