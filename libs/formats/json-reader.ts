/**
 * Reads JSON records from bytes. A topic's records mostly have the same fields in the same order, so the
 * last flat record serves as a template: the next is matched against its names, and only the values are
 * read. That is faster than decoding and `JSON.parse`, which get whatever does not match.
 */

import { viewOf } from '../values/byte-writer.js';
import { type Shape, shapeOf, type ValueSource } from '../values/shape.js';
import { asciiText } from '../values/text.js';
import { decodeText, parseJson } from './json.js';
import { type Label, labelsOf } from './json-label.js';
import { Wide } from './wide.js';

const QUOTE = 0x22;
const SPACE = 0x20;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
/** Up to here digits are exact in a double, and so is their division by a power of ten. */
const MAX_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: MAX_DIGITS + 1 }, (_, n) => Number(`1e${n}`));
const WORDS = [true, false, null].map((value) => ({ value, bytes: Buffer.from(String(value)) }));
const MAX_REST = 1000;

export class JsonReader implements ValueSource {
  #shape: Shape | undefined;
  #labels: readonly Label[] = [];
  #bytes: Buffer = Buffer.alloc(0);
  #view: DataView = viewOf(this.#bytes);
  /** Past `#end` once the record has failed to match. */
  #at = 0;
  #end = 0;
  #field = 0;
  #misses = 0;
  /** After misses in a row, this many records go straight to `JSON.parse`. */
  #rest = 0;

  read(bytes: Buffer, start: number, end: number): unknown {
    if (this.#rest > 0) {
      this.#rest--;
      return parseJson(decodeText(bytes, start, end));
    }
    if (this.#shape !== undefined) {
      if (bytes !== this.#bytes) this.#view = viewOf(bytes);
      this.#bytes = bytes;
      this.#at = start;
      this.#end = end;
      this.#field = 0;
      const record = this.#shape.read(this, 0);
      if (this.#at === end - 1 && bytes[end - 1] === 0x7d) {
        this.#misses = 0;
        return record;
      }
    }
    const value = parseJson(decodeText(bytes, start, end));
    this.#learn(value);
    return value;
  }

  /** Reads the next field. The shape calls this once for each of its names. */
  value(): unknown {
    const bytes = this.#bytes;
    const label = this.#labels[this.#field];
    let at = this.#at;
    if (at >= this.#end || bytes[at++] !== (this.#field++ === 0 ? 0x7b : 0x2c)) return this.#miss();
    if (bytes[at] === SPACE) at++;
    if (!label.isAt(this.#view, at, bytes.length)) return this.#miss();
    at += label.length;
    if (bytes[at] === SPACE) at++;
    if (bytes[at] === QUOTE) return this.#string(at + 1);
    return bytes[at] > 0x39 ? this.#word(at) : this.#number(at);
  }

  #string(start: number): unknown {
    const bytes = this.#bytes;
    for (let at = start, end = this.#end; at < end; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) {
        this.#at = at + 1;
        return asciiText(bytes, start, at - start);
      }
      if (byte < SPACE || byte > 0x7e || byte === 0x5c) break;
    }
    return this.#miss();
  }

  #number(start: number): unknown {
    const bytes = this.#bytes;
    const first = bytes[start] === MINUS ? start + 1 : start;
    let digits = 0;
    let point = -1;
    let at = first;
    for (const end = this.#end; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
      else if (bytes[at] === POINT && point < 0) point = at;
      else break;
    }
    const whole = (point < 0 ? at : point) - first;
    const decimals = point < 0 ? 0 : at - point - 1;
    const wellFormed = whole > 0 && (whole === 1 || bytes[first] !== ZERO) && (point < 0 || decimals > 0);
    if (!wellFormed || whole + decimals > MAX_DIGITS) return this.#miss();
    this.#at = at;
    const size = point < 0 ? digits : digits / POWERS_OF_TEN[decimals];
    return first === start ? size : -size;
  }

  #word(at: number): unknown {
    const word = WORDS.find(({ bytes }) => matches(this.#bytes, at, bytes));
    if (word === undefined) return this.#miss();
    this.#at = at + word.bytes.length;
    return word.value;
  }

  #miss(): undefined {
    this.#at = this.#end + 1;
    return undefined;
  }

  #learn(value: unknown): void {
    this.#rest = Math.min((this.#misses++) ** 2, MAX_REST);
    if (typeof value !== 'object' || value === null || Array.isArray(value) || value instanceof Wide) return;
    const shape = shapeOf(value as Record<string, unknown>);
    if (shape === this.#shape || shape.names.length === 0) return;
    this.#shape = shape;
    this.#labels = labelsOf(shape);
  }
}

function matches(bytes: Buffer, at: number, expected: Buffer): boolean {
  for (let i = 0; i < expected.length; i++) if (bytes[at + i] !== expected[i]) return false;
  return true;
}
