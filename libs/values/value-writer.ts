import { ByteWriter, copyWords, putVarint, varintSize, viewOf } from './byte-writer.js';
import { kindOf } from './copy.js';
import { MAX_VALUE_DEPTH, notStorable, tooDeep } from './limits.js';
import { type Shape, shapeOf } from './shape.js';
import { putText } from './text.js';
import { Tag } from './value-tags.js';

/** Only the first few shapes are looked up, so a message of many shapes stays linear. */
const SEARCHED_SHAPES = 32;

/** Encodes values at the moment they are emitted, so a shuffle needs no copy and knows its exact size. */
export class ValueWriter extends ByteWriter {
  readonly #shapes: Shape[] = [];
  shapeCount = 0;

  /** Starts a message that can be read without what came before it. */
  restart(): void {
    this.length = 0;
    this.shapeCount = 0;
  }

  /** Takes back what has been written since the message had this length and this many shapes. */
  rewind(length: number, shapeCount: number): void {
    this.length = length;
    this.shapeCount = shapeCount;
  }

  value(value: unknown, depth = 0): void {
    if (typeof value === 'string') this.#string(value);
    else if (typeof value === 'number') this.#number(value);
    else if (value === null) this.int8(Tag.null);
    else if (typeof value === 'object') this.#object(value, depth + 1);
    else if (value === undefined) this.int8(Tag.undefined);
    else if (typeof value === 'boolean') this.int8(value ? Tag.true : Tag.false);
    else if (typeof value === 'bigint') this.int8(Tag.bigint).#string(value.toString());
    else throw notStorable(value);
  }

  #number(value: number): void {
    if ((value | 0) !== value || Object.is(value, -0)) this.int8(Tag.float64).float64(value);
    else if (value >= 0 && value < 256 - Tag.smallInt) this.int8(Tag.smallInt + value);
    else this.int8(Tag.int32).int32(value);
  }

  /** The text goes where it would if it were ASCII, which spares measuring it first. */
  #string(text: string): void {
    this.reserve(3 * text.length + 9);
    const { bytes, length: at } = this;
    const isShort = text.length < Tag.smallInt - Tag.ascii;
    const guess = at + 1 + (isShort ? 0 : varintSize(text.length));
    const size = putText(bytes, guess, text);
    if (isShort && size === text.length) {
      bytes[at] = Tag.ascii + size;
      this.length = guess + size;
    } else if (size === text.length || text.isWellFormed()) {
      const start = at + 1 + varintSize(size);
      if (start !== guess) bytes.copyWithin(start, guess, guess + size);
      bytes[at] = Tag.utf8;
      this.length = putVarint(bytes, at + 1, size) + size;
    } else {
      this.#bytes(Tag.utf16, Buffer.from(text, 'utf16le'));
    }
  }

  #object(value: object, depth: number): void {
    if (depth > MAX_VALUE_DEPTH) throw tooDeep();
    const kind = kindOf(value);
    if (kind === 'object') this.#fields(value as Record<string, unknown>, depth);
    else if (kind === 'array') this.#items(Tag.array, value as unknown[], depth);
    else if (kind === 'date') this.int8(Tag.date).float64((value as Date).getTime());
    else if (kind === 'buffer' || kind === 'bytes') this.#bytes(Tag[kind], value as Uint8Array);
    else this.#items(Tag[kind], [...(value as Iterable<unknown>)], depth);
  }

  #fields(object: Record<string, unknown>, depth: number): void {
    const shape = shapeOf(object);
    const shapes = this.#shapes;
    let number = 0;
    const searched = this.shapeCount;
    while (number < searched && shapes[number] !== shape) number++;
    if (number < searched) {
      this.int8(Tag.knownShape).int8(number);
    } else {
      if (this.shapeCount < SEARCHED_SHAPES) shapes[this.shapeCount++] = shape;
      this.#newShape(shape);
    }
    shape.write(this, object, depth);
  }

  #newShape(shape: Shape): void {
    const { encoded } = shape;
    if (encoded !== undefined) {
      this.reserve(encoded.view.byteLength);
      copyWords(encoded.view, 0, this.view, this.length, encoded.length);
      this.length += encoded.length;
      return;
    }
    const start = this.length;
    this.int8(Tag.newShape).#string(shape.text);
    if (!shape.recurs) return;
    const own = new Uint8Array(this.length - start + 3);
    own.set(this.bytes.subarray(start, this.length));
    shape.encoded = { view: viewOf(own), length: this.length - start };
  }

  #items(tag: number, items: readonly unknown[], depth: number): void {
    this.int8(tag).varint(items.length);
    for (let i = 0; i < items.length; i++) this.value(items[i], depth);
  }

  #bytes(tag: number, bytes: Uint8Array): void {
    this.int8(tag).varint(bytes.length).raw(bytes);
  }
}

export function encodeValue(value: unknown): Buffer {
  const writer = new ValueWriter();
  writer.value(value);
  return writer.written();
}
