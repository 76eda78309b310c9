import { ByteReader } from './byte-reader.js';
import { MAX_VALUE_DEPTH } from './limits.js';
import { type Shape, shapeFromText } from './shape.js';
import { asciiText, utf8Text } from './text.js';
import { Tag } from './value-tags.js';

/** Reads what `ValueWriter` writes. Nothing that it returns shares memory with the bytes. */
export class ValueReader extends ByteReader {
  readonly #shapes: Shape[] = [];

  value(depth = 0): unknown {
    const tag = this.uint8();
    if (tag >= Tag.smallInt) return tag - Tag.smallInt;
    if (tag >= Tag.ascii) return asciiText(this.bytes, this.skip(tag - Tag.ascii), tag - Tag.ascii);
    if (tag === Tag.float64) return this.float64();
    if (tag === Tag.int32) return this.int32();
    if (depth > MAX_VALUE_DEPTH) throw new RangeError('a value is nested too deeply');
    if (tag === Tag.knownShape) return this.#knownShape().read(this, depth + 1);
    return this.#other(tag, depth + 1);
  }

  /** Passes a value, and makes as little of it as it can. */
  pass(depth = 0): void {
    const tag = this.uint8();
    if (tag >= Tag.smallInt) return;
    if (depth > MAX_VALUE_DEPTH) throw new RangeError('a value is nested too deeply');
    if (tag >= Tag.ascii) this.skip(tag - Tag.ascii);
    else if (tag === Tag.utf8) this.skip(this.varint());
    else if (tag === Tag.knownShape || tag === Tag.array) {
      for (let left = tag === Tag.array ? this.varint() : this.#knownShape().names.length; left > 0; left--)
        this.pass(depth + 1);
    } else {
      this.at--;
      this.value(depth);
    }
  }

  #other(tag: number, depth: number): unknown {
    switch (tag) {
      case Tag.undefined:
        return undefined;
      case Tag.null:
        return null;
      case Tag.false:
        return false;
      case Tag.true:
        return true;
      case Tag.utf8:
        return utf8Text(this.bytes, this.skip(this.varint()), this.at);
      case Tag.utf16:
        return this.text(this.varint(), 'utf16le');
      case Tag.array:
        return this.#items(depth);
      case Tag.newShape: {
        const shape = shapeFromText(this.value(depth) as string);
        this.#shapes.push(shape);
        return shape.read(this, depth);
      }
      case Tag.date:
        return new Date(this.float64());
      case Tag.bigint:
        return BigInt(this.value(depth) as string);
      case Tag.map:
        return new Map(this.#items(depth) as [unknown, unknown][]);
      case Tag.set:
        return new Set(this.#items(depth));
      case Tag.buffer:
        return Buffer.from(this.raw(this.varint()));
      case Tag.bytes:
        return new Uint8Array(this.raw(this.varint()));
      default:
        throw new RangeError(`${tag} is not the tag of a value`);
    }
  }

  #knownShape(): Shape {
    const shape = this.#shapes[this.uint8()];
    if (shape === undefined) throw new RangeError('an object names a shape that was not given');
    return shape;
  }

  #items(depth: number): unknown[] {
    const items: unknown[] = [];
    for (let left = this.varint(); left > 0; left--) items.push(this.value(depth));
    return items;
  }
}
