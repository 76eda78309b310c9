import type { KeyId } from '../values/key.js';

const MAX_FLAT_PAIRS = 8;
const NONE: unknown[] = [];

/**
 * A map in insertion order that is a flat array while it is small. Most keys hold one or two cells
 * and a timer, and a `Map` for each would take several times the memory and the time to make.
 */
export class Table<V = unknown> {
  #pairs: unknown[] = NONE;
  #map: Map<KeyId, V> | undefined;

  get size(): number {
    return this.#map === undefined ? this.#pairs.length >> 1 : this.#map.size;
  }

  get(id: KeyId): V | undefined {
    if (this.#map !== undefined) return this.#map.get(id);
    const at = this.#find(id);
    return at < 0 ? undefined : (this.#pairs[at + 1] as V);
  }

  set(id: KeyId, value: V): void {
    if (this.#map !== undefined) {
      this.#map.set(id, value);
      return;
    }
    const pairs = this.#pairs;
    const at = this.#find(id);
    if (at >= 0) pairs[at + 1] = value;
    // `push` would reserve room for 17 more.
    else if (pairs.length === 0) this.#pairs = [id, value];
    else if (pairs.length === 2) this.#pairs = [pairs[0], pairs[1], id, value];
    else if (pairs.length < 2 * MAX_FLAT_PAIRS) pairs.push(id, value);
    else {
      const map = new Map<KeyId, V>();
      this.forEach((held, heldId) => map.set(heldId, held));
      this.#map = map.set(id, value);
      this.#pairs = NONE;
    }
  }

  delete(id: KeyId): void {
    if (this.#map !== undefined) {
      this.#map.delete(id);
      return;
    }
    const pairs = this.#pairs;
    const at = this.#find(id);
    if (at < 0) return;
    for (let i = at + 2; i < pairs.length; i++) pairs[i - 2] = pairs[i];
    pairs.pop();
    pairs.pop();
  }

  /** `visit` must not add or delete entries; loop over `ids()` for that. */
  forEach(visit: (value: V, id: KeyId) => unknown): void {
    if (this.#map !== undefined) this.#map.forEach(visit);
    const pairs = this.#pairs;
    for (let i = 0; i < pairs.length; i += 2) visit(pairs[i + 1] as V, pairs[i] as KeyId);
  }

  ids(): KeyId[] {
    const ids: KeyId[] = [];
    this.forEach((_value, id) => ids.push(id));
    return ids;
  }

  #find(id: KeyId): number {
    const pairs = this.#pairs;
    for (let i = 0; i < pairs.length; i += 2) if (pairs[i] === id) return i;
    return -1;
  }
}
