/**
 * Writes the bytes of `toJson` directly, with no string between, for plain objects and arrays. It leaves the rest to
 * `toJson`.
 */
import { ByteWriter } from '../values/byte-writer.js';
import { shapeOf, type ValueSink } from '../values/shape.js';
import { MAX_SHORT_WRITTEN, putText } from '../values/text.js';
import { type BigIntsAs, toJson } from './json.js';
import { escapesIn, type Label, labelsOf } from './json-label.js';

const QUOTE = 0x22;
const COMMA = 0x2c;
const OPEN_BRACE = 0x7b;
/** Past this depth, `JSON.stringify` takes over, and so is the one to report a cycle. */
const MAX_DEPTH = 20;
const MAX_KEPT_VIEW = 512;

export class JsonWriter extends ByteWriter implements ValueSink {
  /** Of the object being written: each field's name and colon, and which comes next. */
  #labels: readonly Label[] = [];
  #field = 0;
  /** Views of `#viewed` by length, since making one costs a third of writing a small record. */
  readonly #views: (Buffer | undefined)[] = Array.from({ length: MAX_KEPT_VIEW + 1 });
  #viewed: Buffer | undefined;
  readonly #bigints: BigIntsAs;

  constructor(bigints: BigIntsAs = 'string') {
    super();
    this.#bigints = bigints;
  }

  /** A view that is valid until the next call. */
  encode(value: unknown): Buffer {
    this.length = 0;
    this.#any(value, 0);
    if (this.length > MAX_KEPT_VIEW) return this.written();
    if (this.#viewed !== this.bytes) {
      this.#viewed = this.bytes;
      this.#views.fill(undefined);
    }
    this.#views[this.length] ??= this.written();
    return this.#views[this.length] as Buffer;
  }

  /** Writes the next field. The shape calls this once for each of its names. */
  value(value: unknown, depth: number): void {
    const label = this.#labels[this.#field++];
    if (value === undefined || typeof value === 'function' || typeof value === 'symbol') return;
    this.reserve(label.length + 4);
    const { bytes } = this;
    let at = this.length;
    if (bytes[at - 1] !== OPEN_BRACE) bytes[at++] = COMMA;
    label.writeAt(this.view, at);
    this.length = at + label.length;
    this.#any(value, depth);
  }

  #any(value: unknown, depth: number): void {
    if (typeof value === 'string') this.#string(value);
    else if (Number.isSafeInteger(value)) this.#integer(value as number);
    else if (typeof value === 'number') this.utf8(Number.isFinite(value) ? String(value) : 'null');
    else if (typeof value === 'bigint') this.utf8(this.#bigints === 'number' ? `${value}` : `"${value}"`);
    else if (typeof value !== 'object' || value === null || depth > MAX_DEPTH || 'toJSON' in value)
      this.utf8(toJson(value, this.#bigints));
    else if (value.constructor === Object) this.#object(value as Record<string, unknown>, depth + 1);
    else if (Array.isArray(value)) this.#array(value, depth + 1);
    else this.utf8(toJson(value, this.#bigints));
  }

  #object(object: Record<string, unknown>, depth: number): void {
    const outerLabels = this.#labels;
    const outerField = this.#field;
    const shape = shapeOf(object);
    this.#labels = labelsOf(shape);
    this.#field = 0;
    this.int8(OPEN_BRACE);
    shape.write(this, object, depth);
    this.int8(0x7d);
    this.#labels = outerLabels;
    this.#field = outerField;
  }

  #array(items: readonly unknown[], depth: number): void {
    this.int8(0x5b);
    for (let i = 0; i < items.length; i++) {
      if (i > 0) this.int8(COMMA);
      this.#any(items[i], depth);
    }
    this.int8(0x5d);
  }

  #string(text: string): void {
    this.reserve(3 * text.length + 8);
    const { bytes } = this;
    const start = this.length + 1;
    const end = text.length > MAX_SHORT_WRITTEN ? this.#longText(start, text) : shortText(bytes, start, text);
    if (end < 0) {
      this.utf8(JSON.stringify(text));
      return;
    }
    bytes[start - 1] = bytes[end] = QUOTE;
    this.length = end + 1;
  }

  /** Returns where it ends, or -1 if it needs an escape. It is written first, and then tested four bytes at once. */
  #longText(start: number, text: string): number {
    const { view } = this;
    const end = start + putText(this.bytes, start, text);
    view.setInt32(end, 0x20202020);
    let found = 0;
    for (let at = start; at < end; at += 4) {
      const word = view.getInt32(at);
      found |= ~word & escapesIn(word);
    }
    return (found & 0x80808080) === 0 && (end - start === text.length || text.isWellFormed()) ? end : -1;
  }

  #integer(value: number): void {
    if (value < 0) this.int8(0x2d);
    const size = Math.abs(value);
    // In two halves, so that the digits come from 32-bit divisions.
    const high = Math.floor(size / 1e8);
    if (high > 0) this.#digits(high, 1);
    this.#digits(size - high * 1e8, high > 0 ? 8 : 1);
  }

  #digits(value: number, least: number): void {
    let count = least;
    for (let limit = least === 1 ? 10 : 1e8; value >= limit; limit *= 10) count++;
    this.reserve(count);
    const { bytes, length } = this;
    for (let at = length + count - 1, rest = value | 0; at >= length; at--) {
      const next = (rest / 10) | 0;
      bytes[at] = 0x30 + rest - 10 * next;
      rest = next;
    }
    this.length += count;
  }
}

/** Returns where it ends, or -1 unless it is ASCII that needs no escape. */
function shortText(bytes: Buffer, start: number, text: string): number {
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < 0x20 || code > 0x7f || code === QUOTE || code === 0x5c) return -1;
    bytes[start + i] = code;
  }
  return start + text.length;
}
