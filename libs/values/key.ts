import { inspect } from 'node:util';
import { JobError } from '../errors/job-error.js';
import { MAX_KEY_LENGTH } from './limits.js';

/** What a stream can be keyed by. `1`, `1n` and `'1'` are different keys. */
export type Key = string | number | bigint | boolean | readonly (string | number | bigint | boolean)[];

/** A key in a form that `===` and `Map` compare by content. */
export type KeyId = string | number | boolean;

/** Marks an id that is JSON: an array, a BigInt as `{"n":"1"}`, or text that would be mistaken for one or would not survive UTF-8. */
const ESCAPE = '\0';

export function keyId(key: unknown): KeyId {
  if (typeof key === 'string') return bounded(key.charCodeAt(0) !== 0 && key.isWellFormed() ? key : escaped(key));
  if (isPart(key)) return key === 0 ? 0 : key;
  if (typeof key === 'bigint') return bounded(escaped(marked(key)));
  const parts = Array.isArray(key) ? joined(key) : undefined;
  if (parts !== undefined) return bounded(`${ESCAPE}[${parts}]`);
  throw new JobError(
    `A key must be a string, a finite number, a BigInt, a boolean or an array of those, not ${inspect(key, { depth: 1 })}.`,
  );
}

export function keyOf(id: KeyId): Key {
  if (typeof id !== 'string' || id.charCodeAt(0) !== 0) return id;
  const key: unknown = JSON.parse(id.slice(1));
  return (Array.isArray(key) ? key.map(unmarked) : unmarked(key)) as Key;
}

/** The parts as `JSON.stringify` writes them, or undefined if one cannot be a part. */
function joined(key: readonly unknown[]): string | undefined {
  let text = '';
  for (const part of key) {
    if (!isPart(part) && typeof part !== 'bigint') return undefined;
    if (text !== '') text += ',';
    text += typeof part === 'number' ? part : JSON.stringify(marked(part));
  }
  return text;
}

function marked(part: unknown): unknown {
  return typeof part === 'bigint' ? { n: String(part) } : part;
}

function unmarked(part: unknown): unknown {
  return typeof part === 'object' ? BigInt((part as { n: string }).n) : part;
}

function isPart(part: unknown): part is KeyId {
  return Number.isFinite(part) || typeof part === 'string' || typeof part === 'boolean';
}

function escaped(key: unknown): string {
  return ESCAPE + JSON.stringify(key);
}

function bounded(id: string): string {
  if (id.length <= MAX_KEY_LENGTH) return id;
  throw new JobError(`A key has ${id.length} characters, and the limit is ${MAX_KEY_LENGTH}. Key by a hash of it.`);
}

const numberBits = new DataView(new ArrayBuffer(8));

/** Which task owns a key. Stored state depends on this, so it never changes. */
export function partitionOf(id: KeyId, partitions: number): number {
  let hash = 0x811c9dc5 | 0;
  if (typeof id === 'string') {
    for (let i = 0; i < id.length; i++) hash = Math.imul(hash ^ id.charCodeAt(i), 0x01000193);
  } else {
    numberBits.setFloat64(0, Number(id));
    hash = numberBits.getInt32(0) ^ Math.imul(numberBits.getInt32(4), 0x9e3779b1);
  }
  return (scramble(hash) >>> 1) % partitions;
}

/** For tables in memory. Unlike in `partitionOf`, which keys collide depends on `seed`. */
export function hashOfKey(id: KeyId, seed: number): number {
  if (typeof id !== 'string') {
    numberBits.setFloat64(0, Number(id));
    return scramble(scramble(seed ^ numberBits.getInt32(0)) ^ numberBits.getInt32(4));
  }
  let hash = seed;
  for (let i = 0; i < id.length; i++) {
    hash = Math.imul(hash + id.charCodeAt(i), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return scramble(hash);
}

function scramble(value: number): number {
  let hash = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}
