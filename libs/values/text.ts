/** Strings from bytes, and bytes from strings. For short text, plain code beats the call into Buffer's native code. */
import { isUtf8 } from 'node:buffer';

type Reader = (codes: Uint8Array | Uint16Array, start: number) => string;

/** What a Buffer's `toString` and `write` call. Sorting out their arguments takes a third of their time. */
interface Native extends Buffer {
  latin1Slice(start: number, end: number): string;
  utf8Slice(start: number, end: number): string;
  /** Node 22.7 has a wrong default for `room`. */
  utf8Write(text: string, start: number, room: number): number;
}

const MAX_SHORT = 32;
export const MAX_SHORT_WRITTEN = 24;

/** One function for each length, since a call with a fixed count of arguments needs no array of them. */
function readers(name: string): Reader[] {
  return Array.from({ length: MAX_SHORT + 1 }, (_, length) => {
    const codes = Array.from({ length }, (_, i) => `${name}[s + ${i}]`);
    return new Function(`${name}, s`, `return String.fromCharCode(${codes})`) as Reader;
  });
}

const OF_BYTES = readers('bytes');
const OF_UNITS = readers('units');
const units = new Uint16Array(MAX_SHORT);

/** The text of bytes that are known to be ASCII. */
export function asciiText(bytes: Buffer, start: number, length: number): string {
  return length > MAX_SHORT ? (bytes as Native).latin1Slice(start, start + length) : OF_BYTES[length](bytes, start);
}

/** Undefined if the bytes are not UTF-8. */
export function utf8Text(bytes: Buffer, start: number, end: number): string | undefined {
  let [at, length] = [start, 0];
  while (at < end && length < MAX_SHORT && end - start <= 2 * MAX_SHORT) {
    const first = bytes[at];
    const second = bytes[at + 1] ^ 0x80;
    if (first < 0x80) {
      units[length++] = first;
      at += 1;
    } else if (first >= 0xc2 && first < 0xe0 && at + 1 < end && second < 0x40) {
      units[length++] = ((first & 0x1f) << 6) | second;
      at += 2;
    } else {
      const third = bytes[at + 2] ^ 0x80;
      const unit = ((first & 0x0f) << 12) | (second << 6) | third;
      if (first >> 4 !== 0xe || at + 2 >= end || (second | third) >= 0x40 || unit < 0x800 || unit >> 11 === 0x1b) break;
      units[length++] = unit;
      at += 3;
    }
  }
  if (at === end) return OF_UNITS[length](units, 0);
  const text = (bytes as Native).utf8Slice(start, end);
  return text.includes('\uFFFD') && !isUtf8(bytes.subarray(start, end)) ? undefined : text;
}

/** Writes UTF-8 into room that is there already, and returns how many bytes that took. */
export function putText(bytes: Buffer, start: number, text: string): number {
  if (text.length > MAX_SHORT_WRITTEN) return (bytes as Native).utf8Write(text, start, bytes.length - start);
  let at = start;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit < 0x80) {
      bytes[at++] = unit;
      continue;
    }
    if (unit >> 11 === 0x1b) return (bytes as Native).utf8Write(text, start, bytes.length - start);
    if (unit < 0x800) bytes[at++] = 0xc0 | (unit >> 6);
    else {
      bytes[at++] = 0xe0 | (unit >> 12);
      bytes[at++] = 0x80 | ((unit >> 6) & 0x3f);
    }
    bytes[at++] = 0x80 | (unit & 0x3f);
  }
  return at - start;
}
