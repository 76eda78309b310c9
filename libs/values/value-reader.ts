import { ByteReader } from './byte-reader.js';
import { KnownNames } from './known-names.js';
import { MAX_VALUE_DEPTH } from './limits.js';
import { type Shape, shapeFromText } from './shape.js';
import { asciiText, utf8Text } from './text.js';
import { Tag } from './value-tags.js';

/** As a property's name, a string is interned, and is compared by its address. */
const NAMES = new KnownNames((text) => Object.keys({ [text]: 0 })[0]);
const SHAPES = new KnownNames(shapeFromText);

/** Reads what `ValueWriter` writes. Nothing that it returns shares memory with the bytes. */
export class ValueReader extends ByteReader {
  readonly #shapes: Shape[] = [];
  #shapeCount = 0;

  /** Goes to the start of another message in the same bytes. */
  restart(at: number): this {
    this.at = at;
    this.#shapeCount = 0;
    return this;
  }

  value(depth = 0): unknown {
    const tag = this.uint8();
    if (tag >= Tag.smallInt) return tag - Tag.smallInt;
    if (tag >= Tag.ascii) return asciiText(this.bytes, this.skip(tag - Tag.ascii), tag - Tag.ascii);
    if (tag === Tag.float64) return this.float64();
    if (tag === Tag.int32) return this.int32();
    if (depth > MAX_VALUE_DEPTH) throw new RangeError('a value is nested too deeply');
    if (tag === Tag.knownShape || tag === Tag.newShape) return this.#shape(tag).read(this, depth + 1);
    return this.#other(tag, depth + 1);
  }

  /** Text that is one of a few. */
  name(): string {
    return this.bytes[this.at] === Tag.utf16 ? (this.value() as string) : this.#known(NAMES);
  }

  #known<T>(names: KnownNames<T>): T {
    const tag = this.uint8();
    if (tag !== Tag.utf8 && (tag < Tag.ascii || tag >= Tag.smallInt)) throw new RangeError('a name is not text');
    const length = tag === Tag.utf8 ? this.varint() : tag - Tag.ascii;
    return names.at(this.bytes, this.view, this.skip(length), length);
  }

  /** Passes a value, and makes as little of it as it can. */
  pass(depth = 0): void {
    const tag = this.uint8();
    if (tag >= Tag.smallInt) return;
    if (depth > MAX_VALUE_DEPTH) throw new RangeError('a value is nested too deeply');
    if (tag >= Tag.ascii) this.skip(tag - Tag.ascii);
    else if (tag === Tag.utf8) this.skip(this.varint());
    else if (tag === Tag.float64) this.skip(8);
    else if (tag === Tag.knownShape || tag === Tag.newShape || tag === Tag.array) {
      const count = tag === Tag.array ? this.varint() : this.#shape(tag).names.length;
      for (let left = count; left > 0; left--) this.pass(depth + 1);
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

  #shape(tag: number): Shape {
    if (tag === Tag.newShape) this.#shapes[this.#shapeCount++] = this.#known(SHAPES);
    const number = tag === Tag.newShape ? this.#shapeCount - 1 : this.uint8();
    if (number >= this.#shapeCount) throw new RangeError('an object names a shape that was not given');
    return this.#shapes[number];
  }

  #items(depth: number): unknown[] {
    const items: unknown[] = [];
    for (let left = this.varint(); left > 0; left--) items.push(this.value(depth));
    return items;
  }
}
