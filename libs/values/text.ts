/** Makes strings of bytes. For short text, `fromCharCode` beats the call into Buffer's native code. */
import { isUtf8 } from 'node:buffer';

type Reader = (codes: Uint8Array | Uint16Array, start: number) => string;

const MAX_SHORT = 32;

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
  return length > MAX_SHORT ? bytes.toString('latin1', start, start + length) : OF_BYTES[length](bytes, start);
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
  const text = bytes.toString('utf8', start, end);
  return text.includes('\uFFFD') && !isUtf8(bytes.subarray(start, end)) ? undefined : text;
}
