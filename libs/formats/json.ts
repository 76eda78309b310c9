import { randomUUID } from 'node:crypto';
import { isDeeperThan, MAX_RECORD_DEPTH } from '../values/limits.js';
import { utf8Text } from '../values/text.js';
import { withAllDigits } from './wide.js';

/** What `JSON.stringify` makes of a Map or Set, a Uint8Array and a Buffer. Ordinary values rarely contain these. */
const SIGNS_OF_LOSS = /\{(?:\}|"0":|"type":"Buffer")/;

export type BigIntsAs = 'string' | 'number';

/** Put before the digits of a BigInt that is to lose its quotes. No text has it by chance. */
const BARE = randomUUID();
const QUOTED_BARE = new RegExp(`"${BARE}(-?\\d+)"`, 'g');

/** JSON in which a BigInt keeps its digits, a Map or Set is an array, and bytes are base64. */
export function toJson(value: unknown, bigints: BigIntsAs = 'string'): string {
  try {
    const text = JSON.stringify(value) ?? 'null';
    if (!SIGNS_OF_LOSS.test(text)) return text;
  } catch {
    // A BigInt. Anything else is thrown again below.
  }
  if (bigints === 'string') return JSON.stringify(value, keepContent);
  return JSON.stringify(value, keepContentAndMark).replace(QUOTED_BARE, '$1');
}

function keepContentAndMark(this: Record<string, unknown>, name: string, converted: unknown): unknown {
  return typeof this[name] === 'bigint' ? BARE + this[name] : keepContent.call(this, name, converted);
}

function keepContent(this: Record<string, unknown>, name: string, converted: unknown): unknown {
  const value = this[name];
  if (typeof value === 'bigint') return value.toString();
  if (value instanceof Map || value instanceof Set) return [...value];
  return value instanceof Uint8Array ? Buffer.from(value).toString('base64') : converted;
}

export function decodeText(bytes: Buffer, start: number, end: number): string {
  const text = utf8Text(bytes, start, end);
  if (text === undefined) throw new Error('it is not valid UTF-8');
  return text;
}

/** A value, or a `Wide` one. */
export function parseJson(marked: string): unknown {
  const text = marked.charCodeAt(0) === 0xfeff ? marked.slice(1) : marked;
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    if (text.charCodeAt(0) === 0)
      throw new Error('it is not JSON. It may be in a Schema Registry format: set format on the source');
    throw new Error(`it is not JSON: ${(error as Error).message}`);
  }
  // Each level takes two characters, so short records need no walk.
  if (text.length > 2 * MAX_RECORD_DEPTH) checkDepth(value);
  return withAllDigits(text, value);
}

export function checkDepth<T>(value: T): T {
  if (isDeeperThan(value, MAX_RECORD_DEPTH)) throw new Error(`it is nested more than ${MAX_RECORD_DEPTH} levels deep`);
  return value;
}
