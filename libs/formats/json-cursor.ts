/**
 * Reads the values of one JSON record from bytes. It takes only what is plainly right. At anything else it throws `MISS`, and
 * the record is read again by `JSON.parse`, which has the last word and the messages.
 */
import { isUtf8 } from 'node:buffer';
import { viewOf } from '../values/byte-writer.js';
import { MAX_RECORD_DEPTH } from '../values/limits.js';
import { asciiText, utf8Text } from '../values/text.js';
import { escapesIn } from './json-label.js';

export const MISS: unique symbol = Symbol('miss');

const [QUOTE, BACKSLASH, SPACE, COMMA, COLON, MINUS, POINT, ZERO] = Buffer.from('"\\ ,:-.0');
const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY] = Buffer.from('{}[]');
const [TRUE, ALSE, NULL] = ['true', 'alse', 'null'].map((word) => Buffer.from(word).readInt32LE());
/** Up to here digits are exact in a double, and so is their division by a power of ten. */
const MAX_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: MAX_DIGITS + 1 }, (_, n) => Number(`1e${n}`));
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
const MAX_NUMBER_LENGTH = 100;
/** An outline takes up to a fifth of the levels. */
const MAX_DEPTH = MAX_RECORD_DEPTH / 2;

export class JsonCursor {
  bytes: Buffer = Buffer.alloc(0);
  view: DataView = viewOf(this.bytes);
  at = 0;
  #start = 0;
  #end = 0;
  /** Whether text outside ASCII has been passed over, or a number that may need more digits than a double has. */
  #passedText = false;
  #passedWide = false;

  begin(bytes: Buffer, start: number, end: number): void {
    if (bytes !== this.bytes) this.view = viewOf(bytes);
    this.bytes = bytes;
    this.at = this.#start = start;
    this.#end = end;
    this.#passedText = false;
  }

  /** Only text is read no further than the record's end, so this also finds what has run into the next record. */
  finish(): void {
    while (this.at < this.#end && isSpace(this.bytes[this.at])) this.at++;
    if (this.at !== this.#end || (this.#passedText && !isUtf8(this.bytes.subarray(this.#start, this.#end)))) throw MISS;
  }

  /** The next byte that is no space, which it stops at. */
  peek(): number {
    const byte = this.bytes[this.at];
    return byte > SPACE ? byte : this.#afterSpace();
  }

  /** Passes the start of an object or an array. False if that is empty, and then it has passed the end too. */
  open(opening: number): boolean {
    if (this.peek() !== opening) throw MISS;
    this.at++;
    if (this.peek() !== opening + 2) return true;
    this.at++;
    return false;
  }

  /** Passes a comma, or else `closing` and returns false. */
  more(closing: number): boolean {
    const byte = this.peek();
    this.at++;
    if (byte === closing) return false;
    if (byte !== COMMA) throw MISS;
    this.peek();
    return true;
  }

  /** Passes a null, if that is next. */
  null(): boolean {
    if (this.peek() !== 0x6e) return false;
    if (this.view.getInt32(this.at, true) !== NULL) throw MISS;
    this.at += 4;
    return true;
  }

  boolean(): boolean {
    const isTrue = this.peek() === 0x74;
    if (!isTrue && this.bytes[this.at++] !== 0x66) throw MISS;
    if (this.view.getInt32(this.at, true) !== (isTrue ? TRUE : ALSE)) throw MISS;
    this.at += 4;
    return isTrue;
  }

  string(): string {
    if (this.peek() !== QUOTE) throw MISS;
    const start = this.at + 1;
    const at = this.#plainEnd(start);
    if (this.bytes[at] !== QUOTE) return this.#otherString(start, at);
    this.at = at + 1;
    return asciiText(this.bytes, start, at - start);
  }

  number(): number {
    const { bytes } = this;
    const isNegative = this.peek() === MINUS;
    const first = isNegative ? this.at + 1 : this.at;
    let [at, digits, point] = [first, 0, -1];
    for (const end = this.#end; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
      else if (bytes[at] === POINT && point < 0) point = at;
      else break;
    }
    const whole = (point < 0 ? at : point) - first;
    const decimals = point < 0 ? 0 : at - point - 1;
    if (whole === 0 || (whole > 1 && bytes[first] === ZERO) || (point >= 0 && decimals === 0)) throw MISS;
    if (whole + decimals > MAX_DIGITS || (bytes[at] | 0x20) === 0x65) return this.#otherNumber(true);
    this.at = at;
    const size = point < 0 ? digits : digits / POWERS_OF_TEN[decimals];
    return isNegative ? -size : size;
  }

  integer(): number {
    const value = this.number();
    if (!Number.isInteger(value)) throw MISS;
    return value;
  }

  any(): unknown {
    const byte = this.peek();
    if (byte === QUOTE) return this.string();
    if (byte !== OPEN_OBJECT && byte !== OPEN_ARRAY)
      return byte <= 0x39 ? this.number() : this.null() ? null : this.boolean();
    const start = this.at;
    this.#passedWide = false;
    this.#skip(0);
    if (this.#passedWide) throw MISS;
    return JSON.parse(this.bytes.toString('utf8', start, this.at));
  }

  /** Passes a field that the outline lacks. One with an escape or a space after its name may be one that it has. */
  skipField(): void {
    if (this.bytes[this.at] !== QUOTE || this.#skipString() || this.bytes[this.at++] !== COLON) throw MISS;
    this.#skip(0);
  }

  #skip(depth: number): void {
    const byte = this.peek();
    if (byte === QUOTE) this.#skipString();
    else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) this.#skipItems(byte, depth + 1);
    else if (byte <= 0x39) this.#skipNumber();
    else if (!this.null()) this.boolean();
  }

  #skipItems(opening: number, depth: number): void {
    if (depth > MAX_DEPTH) throw MISS;
    for (let more = this.open(opening); more; more = this.more(opening === OPEN_ARRAY ? CLOSE_ARRAY : CLOSE_OBJECT)) {
      if (opening === OPEN_OBJECT) {
        if (this.bytes[this.at] !== QUOTE) throw MISS;
        this.#skipString();
        if (this.peek() !== COLON) throw MISS;
        this.at++;
      }
      this.#skip(depth);
    }
  }

  #skipNumber(): void {
    let at = this.at;
    while (this.bytes[at] >= MINUS && this.bytes[at] <= 0x39) at++;
    if (at - this.at <= MAX_DIGITS && (this.bytes[at] | 0x20) !== 0x65) this.number();
    else this.#otherNumber(false);
  }

  /** Returns whether it has an escape. */
  #skipString(): boolean {
    const start = this.at;
    const escapes = this.#passText(this.#plainEnd(start + 1));
    if (escapes) JSON.parse(this.bytes.toString('latin1', start, this.at));
    return escapes;
  }

  /** Where printable ASCII ends, or a quote or an escape comes. Four bytes are tested at once. */
  #plainEnd(start: number): number {
    const { bytes, view } = this;
    const end = this.#end;
    let at = start;
    for (; at + 4 <= end; at += 4) {
      const word = view.getInt32(at, true);
      const found = (word | escapesIn(word)) & 0x80808080;
      if (found !== 0) return at + ((31 - Math.clz32(found & -found)) >> 3);
    }
    for (; at < end; at++)
      if (bytes[at] < SPACE || bytes[at] > 0x7f || bytes[at] === QUOTE || bytes[at] === BACKSLASH) return at;
    throw MISS;
  }

  /** Goes on from `from` to after the closing quote. Returns whether there was an escape. */
  #passText(from: number): boolean {
    const { bytes } = this;
    let [at, escapes] = [from, false];
    for (; bytes[at] !== QUOTE; at++) {
      if (at >= this.#end || bytes[at] < SPACE) throw MISS;
      if (bytes[at] > 0x7f) this.#passedText = true;
      else if (bytes[at] === BACKSLASH) [at, escapes] = [at + 1, true];
    }
    this.at = at + 1;
    return escapes;
  }

  #otherString(start: number, from: number): string {
    const passedText = this.#passedText;
    if (this.#passText(from)) return JSON.parse(this.bytes.toString('utf8', start - 1, this.at));
    this.#passedText = passedText;
    const text = utf8Text(this.bytes, start, this.at - 1);
    if (text === undefined) throw MISS;
    return text;
  }

  /** One with many digits or an exponent. Whether a large integer is a BigInt is not decided here. */
  #otherNumber(isKept: boolean): number {
    const { bytes, at: start } = this;
    let at = start;
    while (
      at < this.#end &&
      bytes[at] >= 0x2b &&
      bytes[at] !== COMMA &&
      (bytes[at] <= 0x39 || (bytes[at] | 0x20) === 0x65)
    )
      at++;
    const text = asciiText(bytes, start, at - start);
    const value = Number(text);
    const isWide = !(Math.abs(value) <= Number.MAX_SAFE_INTEGER);
    if (text.length > MAX_NUMBER_LENGTH || !NUMBER.test(text) || (isWide && isKept)) throw MISS;
    this.#passedWide ||= isWide;
    this.at = at;
    return value;
  }

  #afterSpace(): number {
    while (isSpace(this.bytes[this.at])) this.at++;
    if (this.at >= this.#end) throw MISS;
    return this.bytes[this.at];
  }
}

function isSpace(byte: number): boolean {
  return byte === SPACE || byte === 0x0a || byte === 0x0d || byte === 0x09;
}
