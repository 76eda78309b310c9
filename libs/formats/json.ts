import { isUtf8 } from 'node:buffer';
import { isDeeperThan, MAX_RECORD_DEPTH } from '../values/limits.js';

/** What `JSON.stringify` makes of a Map or Set, a Uint8Array and a Buffer. Ordinary values rarely contain these. */
const SIGNS_OF_LOSS = /\{(?:\}|"0":|"type":"Buffer")/;

/** JSON in which a BigInt is a string of digits, a Map or Set an array, and bytes are base64. */
export function toJson(value: unknown): string {
  try {
    const text = JSON.stringify(value) ?? 'null';
    if (!SIGNS_OF_LOSS.test(text)) return text;
  } catch {
    // A BigInt. Anything else is thrown again below.
  }
  return JSON.stringify(value, keepContent);
}

function keepContent(this: Record<string, unknown>, name: string, converted: unknown): unknown {
  const value = this[name];
  if (typeof value === 'bigint') return value.toString();
  if (value instanceof Map || value instanceof Set) return [...value];
  return value instanceof Uint8Array ? Buffer.from(value).toString('base64') : converted;
}

export function decodeText(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start, end);
  if (text.includes('\uFFFD') && !isUtf8(bytes.subarray(start, end))) throw new Error('it is not valid UTF-8');
  return text;
}

export function parseJson(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text.charCodeAt(0) === 0xfeff ? text.slice(1) : text);
  } catch (error) {
    if (text.charCodeAt(0) === 0)
      throw new Error('it is not JSON. It may be in a Schema Registry format: set format on the source');
    throw new Error(`it is not JSON: ${(error as Error).message}`);
  }
  // Each level takes two characters, so short records need no walk.
  if (text.length > 2 * MAX_RECORD_DEPTH) checkDepth(value);
  return value;
}

export function checkDepth<T>(value: T): T {
  if (isDeeperThan(value, MAX_RECORD_DEPTH)) throw new Error(`it is nested more than ${MAX_RECORD_DEPTH} levels deep`);
  return value;
}
