import type { Key } from '../values/key.js';
import { log } from './log.js';

/** Warns once if a lookup misses with a key of a type that no row has had, since then they all may miss. */
export class KeyTypes {
  readonly #lookup: string;
  readonly #ofRows = new Set<string>();
  #warned = false;

  constructor(lookup: string) {
    this.#lookup = lookup;
  }

  noteRow(key: Key): void {
    this.#ofRows.add(typeof key);
  }

  noteMiss(key: Key): void {
    if (this.#warned || typeof key === 'object' || this.#ofRows.size === 0 || this.#ofRows.has(typeof key)) return;
    this.#warned = true;
    const types = [...this.#ofRows].map((type) => (type === 'object' ? 'array' : type)).join(' or ');
    log.warn(`${this.#lookup} looks up a ${typeof key}, which finds no row whose key is of type ${types}.`);
  }
}
