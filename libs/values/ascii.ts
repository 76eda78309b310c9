type Reader = (bytes: Buffer, start: number) => string;

/** Up to here `fromCharCode` beats the call into Buffer's native code. */
const MAX_SHORT = 32;
/** One function for each length, since a call with a fixed count of arguments needs no array of them. */
const READERS: Reader[] = Array.from({ length: MAX_SHORT + 1 }, (_, length) => {
  const codes = Array.from({ length }, (_, i) => `b[s + ${i}]`);
  return new Function('b, s', `return String.fromCharCode(${codes})`) as Reader;
});

/** The text of bytes that are known to be ASCII. */
export function asciiText(bytes: Buffer, start: number, length: number): string {
  return length > MAX_SHORT ? bytes.toString('latin1', start, start + length) : READERS[length](bytes, start);
}
