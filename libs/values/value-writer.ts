import { ByteWriter } from './byte-writer.js';
import { kindOf } from './copy.js';
import { MAX_VALUE_DEPTH, notStorable, tooDeep } from './limits.js';
import { type Shape, shapeOf } from './shape.js';
import { Tag } from './value-tags.js';

/** Encodes values at the moment they are emitted, so a shuffle needs no copy and knows its exact size. */
export class ValueWriter extends ByteWriter {
  #shapes: Shape[] = [];

  /** Starts a message that can be read without what came before it. */
  restart(): void {
    this.length = 0;
    this.#shapes = [];
  }

  get shapeCount(): number {
    return this.#shapes.length;
  }

  /** Takes back what has been written since the message had this length and this many shapes. */
  rewind(length: number, shapeCount: number): void {
    this.length = length;
    this.#shapes.length = shapeCount;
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

  #string(text: string): void {
    if (text.length < Tag.smallInt - Tag.ascii) {
      this.reserve(text.length + 1);
      this.bytes[this.length++] = Tag.ascii + text.length;
      if (this.ascii(text)) return;
      this.length--;
    }
    if (text.isWellFormed()) this.int8(Tag.utf8).varint(Buffer.byteLength(text)).utf8(text);
    else this.#bytes(Tag.utf16, Buffer.from(text, 'utf16le'));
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
    // Only the first few shapes are looked up, so a message of many shapes stays linear.
    let number = 0;
    const searched = Math.min(shapes.length, 32);
    while (number < searched && shapes[number] !== shape) number++;
    if (number < searched) {
      this.int8(Tag.knownShape).int8(number);
    } else {
      shapes.push(shape);
      this.int8(Tag.newShape).#string(shape.text);
    }
    shape.write(this, object, depth);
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
