/**
 * A row is the unit of the changelog and of the store. The first letter of its id says what it is,
 * and the store keeps those with a capital letter in a sorted index as well.
 *
 *   c        the checkpoint
 *   b        broadcast state
 *   k, K     a key's head; K in a stage that can page through its keys
 *   p        a further part of a long head
 *   E, P, X  a page of the event, processing or expiry timer wheel
 */
import type { KeyId } from '../values/key.js';

export interface Row {
  readonly id: string;
  /** Null deletes the row. */
  readonly value: Buffer | null;
}

export interface RowSink {
  /** A row from the cache is valid only during the call. */
  push(row: Row): unknown;
}

export const CHECKPOINT_ROW = 'c';
export const BROADCAST_ROW = 'b';
export const WHEEL_LETTERS: readonly string[] = ['E', 'P', 'X'];

export type KeyLetter = 'k' | 'K';

export function isIndexed(row: string): boolean {
  return row.charCodeAt(0) < 97;
}

/** An id above every row that starts with `letter`, and below all others. */
export function afterLetter(letter: string): string {
  return String.fromCharCode(letter.charCodeAt(0) + 1);
}

export function keyRow(letter: KeyLetter, id: KeyId): string {
  return `${letter}${typeof id === 'string' ? ':' : '='}${id}`;
}

/** The key whose head this row is, or undefined for any other row. */
export function keyOfRow(row: string): KeyId | undefined {
  if (row[0] !== 'k' && row[0] !== 'K') return undefined;
  return row[1] === ':' ? row.slice(2) : JSON.parse(row.slice(2));
}

export function partRow(head: string, part: number): string {
  return `p${part}:${head}`;
}
