import { ByteReader } from '../../../values/byte-reader.js';
import { MAX_RECORD_BYTES } from '../../../values/limits.js';
import { decodeText } from '../../json.js';
import { narrowed } from '../../wide.js';

/** Seven bytes of a varint are exact in a number. */
const SHORT_BYTES = 7;
const MAX_BYTES = 10;

/** Reads Avro's primitives, and refuses what no writer would have made. */
export class AvroInput extends ByteReader {
  /** A null takes no bytes, so a few could otherwise ask for any number of items. */
  #itemsLeft = MAX_RECORD_BYTES;

  long(): number | bigint {
    const start = this.at;
    const short = this.varint();
    if (this.at - start <= SHORT_BYTES) return short % 2 === 0 ? short / 2 : -(short + 1) / 2;
    let zigzag = 0n;
    for (let at = this.at - 1; at >= start; at--) zigzag = (zigzag << 7n) | BigInt(this.bytes[at] & 127);
    if (this.at - start > MAX_BYTES || zigzag >> 64n > 0n)
      throw new RangeError(`the number at byte ${start} is too long`);
    return narrowed((zigzag >> 1n) ^ -(zigzag & 1n));
  }

  int(): number {
    const value = this.zigzag();
    if ((value | 0) !== value) throw new RangeError(`the number before byte ${this.at} is too large for an int`);
    return value;
  }

  boolean(): boolean {
    const byte = this.uint8();
    if (byte > 1) throw new RangeError(`${byte} is not a boolean`);
    return byte === 1;
  }

  float(): number {
    return this.view.getFloat32(this.skip(4), true);
  }

  double(): number {
    return this.view.getFloat64(this.skip(8), true);
  }

  string(): string {
    return decodeText(this.bytes, this.skip(this.int()), this.at);
  }

  /** A copy, since a view would keep the whole fetch reply alive. */
  buffer(size: number = this.int()): Buffer {
    return Buffer.from(this.raw(size));
  }

  /** How many items the next block of an array or a map has; 0 after the last. */
  block(): number {
    const count = this.int();
    if (count < 0) this.long();
    this.#itemsLeft -= Math.abs(count);
    if (this.#itemsLeft < 0) throw new RangeError('it has too many items');
    return Math.abs(count);
  }
}
