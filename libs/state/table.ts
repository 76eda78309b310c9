import type { KeyId } from '../values/key.js';

/**
 * A map in insertion order whose first two entries are fields. Most keys hold one or two cells and a
 * timer, and every further object that a key needs is one more for the garbage collector to move.
 */
export class Table<V = unknown> {
  #firstId: KeyId | undefined;
  #first: V | undefined;
  #secondId: KeyId | undefined;
  #second: V | undefined;
  /** Takes all entries once there has been a third. */
  #map: Map<KeyId, V> | undefined;

  get size(): number {
    if (this.#map !== undefined) return this.#map.size;
    return this.#firstId === undefined ? 0 : this.#secondId === undefined ? 1 : 2;
  }

  get(id: KeyId): V | undefined {
    if (id === this.#firstId) return this.#first;
    return id === this.#secondId ? this.#second : this.#map?.get(id);
  }

  set(id: KeyId, value: V): void {
    if (this.#map !== undefined) {
      this.#map.set(id, value);
    } else if (this.#firstId === undefined || id === this.#firstId) {
      this.#firstId = id;
      this.#first = value;
    } else if (this.#secondId === undefined || id === this.#secondId) {
      this.#secondId = id;
      this.#second = value;
    } else {
      this.#map = new Map<KeyId, V>()
        .set(this.#firstId, this.#first as V)
        .set(this.#secondId, this.#second as V)
        .set(id, value);
      this.#firstId = this.#first = this.#secondId = this.#second = undefined;
    }
  }

  delete(id: KeyId): void {
    if (id === this.#firstId) {
      this.#firstId = this.#secondId;
      this.#first = this.#second;
    } else if (id !== this.#secondId) {
      this.#map?.delete(id);
      return;
    }
    this.#secondId = this.#second = undefined;
  }

  /** `visit` must not add or delete entries; loop over `ids()` for that. */
  forEach(visit: (value: V, id: KeyId) => unknown): void {
    this.#map?.forEach(visit);
    if (this.#firstId !== undefined) visit(this.#first as V, this.#firstId);
    if (this.#secondId !== undefined) visit(this.#second as V, this.#secondId);
  }

  ids(): KeyId[] {
    const ids: KeyId[] = [];
    this.forEach((_value, id) => ids.push(id));
    return ids;
  }
}
