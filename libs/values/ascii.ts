/** One array for each short length: up to here `fromCharCode` beats the call into Buffer's native code. */
const CODES: number[][] = Array.from({ length: 33 }, (_, length) => Array.from({ length }, () => 0));

/** The text of bytes that are known to be ASCII. */
export function asciiText(bytes: Buffer, start: number, length: number): string {
  if (length >= CODES.length) return bytes.toString('latin1', start, start + length);
  const codes = CODES[length];
  for (let i = 0; i < length; i++) codes[i] = bytes[start + i];
  return String.fromCharCode.apply(null, codes);
}
