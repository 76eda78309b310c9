import type { KeyId } from '../values/key.js';

/**
 * A map in insertion order whose first three entries are fields. Most keys hold one or two cells and a
 * timer, and every further object that a key needs is one more for the garbage collector to move.
 * The fields are not `#private`, which V8 is slow to set up in a class that has subclasses.
 */
export class Table<V = unknown> {
  size = 0;
  private id0: KeyId | undefined = undefined;
  private value0: V | undefined = undefined;
  private id1: KeyId | undefined = undefined;
  private value1: V | undefined = undefined;
  private id2: KeyId | undefined = undefined;
  private value2: V | undefined = undefined;
  /** Takes all entries once there has been a fourth. */
  private map: Map<KeyId, V> | undefined = undefined;

  get(id: KeyId): V | undefined {
    if (this.map !== undefined) return this.map.get(id);
    if (this.size > 0 && id === this.id0) return this.value0;
    if (this.size > 1 && id === this.id1) return this.value1;
    return this.size > 2 && id === this.id2 ? this.value2 : undefined;
  }

  set(id: KeyId, value: V): void {
    if (this.map !== undefined) {
      this.size = this.map.set(id, value).size;
    } else if (this.size === 0 || id === this.id0) {
      this.id0 = id;
      this.value0 = value;
      this.size ||= 1;
    } else if (this.size === 1 || id === this.id1) {
      this.id1 = id;
      this.value1 = value;
      this.size = Math.max(this.size, 2);
    } else if (this.size === 2 || id === this.id2) {
      this.id2 = id;
      this.value2 = value;
      this.size = 3;
    } else {
      const map = new Map<KeyId, V>();
      this.forEach((held, heldId) => map.set(heldId, held));
      this.id0 = this.value0 = this.id1 = this.value1 = this.id2 = this.value2 = undefined;
      this.map = map.set(id, value);
      this.size = map.size;
    }
  }

  delete(id: KeyId): void {
    if (this.map !== undefined) {
      if (this.map.delete(id)) this.size--;
      return;
    }
    const at = id === this.id0 ? 0 : id === this.id1 ? 1 : id === this.id2 ? 2 : undefined;
    if (at === undefined) return;
    if (at === 0) {
      this.id0 = this.id1;
      this.value0 = this.value1;
    }
    if (at <= 1) {
      this.id1 = this.id2;
      this.value1 = this.value2;
    }
    this.id2 = this.value2 = undefined;
    this.size--;
  }

  /** `visit` must not add or delete entries; loop over `ids()` for that. */
  forEach(visit: (value: V, id: KeyId) => unknown): void {
    this.map?.forEach(visit);
    if (this.id0 !== undefined) visit(this.value0 as V, this.id0);
    if (this.id1 !== undefined) visit(this.value1 as V, this.id1);
    if (this.id2 !== undefined) visit(this.value2 as V, this.id2);
  }

  /** The id that was set first. The table must not be empty. */
  first(): KeyId {
    return (this.map === undefined ? this.id0 : this.map.keys().next().value) as KeyId;
  }

  ids(): KeyId[] {
    const ids: KeyId[] = [];
    this.forEach((_value, id) => ids.push(id));
    return ids;
  }
}
