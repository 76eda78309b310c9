import type { KeyId } from '../values/key.js';
import { Items } from './items.js';
import { Table } from './table.js';
import { TIMER_CELLS, TimerTable } from './timer-table.js';

/** The changes that can be made to a key. These numbers are stored, so they never change. */
export const Change = { write: 0, append: 1, shift: 2, remove: 3 } as const;
export type Change = (typeof Change)[keyof typeof Change];

/** Which entry of a cell is meant; `undefined` means the cell itself. */
export type EntryId = KeyId | undefined;

/**
 * Everything that one key holds, timers included, as named cells. A cell is a value, a list, or a
 * table whose entries are values or lists. All changes go through the four methods named in `Change`.
 */
export class KeyState extends Table {
  id: KeyId;
  /** Values and list items held, over all cells. */
  count = 0;
  changed = false;
  /** Changes not yet in a part row, four slots each. Only a key that has part rows keeps them. */
  journal: unknown[] | undefined = undefined;

  /** Bytes in the head row, or 0 if the store has none. */
  headBytes = 0;
  parts = 0;
  partBytes = 0;
  partChanges = 0;

  /** Its hash in the cache's index, or 0 while it is not there. */
  hash = 0;
  /** Its place in the cache's list of changed keys, or -1. */
  dirtyAt = -1;
  /** The commit that last wrote it. It stays in the cache until the store has that commit. */
  commit = 0;
  recentlyUsed = true;

  constructor(id: KeyId) {
    super();
    this.id = id;
  }

  get cached(): boolean {
    return this.hash !== 0;
  }

  /** Leaves a key that holds nothing with no wake times. Only its emptied timer tables are left in it. */
  forgetWakes(): void {
    this.forEach(forgetWake);
  }

  read(cell: string, id: EntryId): unknown {
    return id === undefined ? this.get(cell) : this.table(cell)?.get(id);
  }

  table(cell: string): Table | undefined {
    return this.get(cell) as Table | undefined;
  }

  list(cell: string, id: EntryId): Items | undefined {
    return this.read(cell, id) as Items | undefined;
  }

  write(cell: string, id: EntryId, value: unknown): void {
    if (value === undefined) {
      this.remove(cell, id);
      return;
    }
    const holder = id === undefined ? this : this.#tableFor(cell);
    const before = holder.size;
    holder.set(id ?? cell, value);
    this.count += holder.size - before;
    this.#record(Change.write, cell, id, value);
  }

  append(cell: string, id: EntryId, value: unknown): void {
    const holder = id === undefined ? this : this.#tableFor(cell);
    const items = holder.get(id ?? cell) as Items | undefined;
    if (items === undefined) holder.set(id ?? cell, new Items(value));
    else items.push(value);
    this.count++;
    this.#record(Change.append, cell, id, value);
  }

  /** Drops the first `count` items of a list. */
  shift(cell: string, id: EntryId, count: number): void {
    const items = this.list(cell, id);
    if (items === undefined || count <= 0) return;
    if (count >= items.size) {
      this.remove(cell, id);
      return;
    }
    items.shift(count);
    this.count -= count;
    this.#record(Change.shift, cell, id, count);
  }

  remove(cell: string, id: EntryId): void {
    const holder = id === undefined ? this : this.table(cell);
    const held = holder?.get(id ?? cell);
    if (holder === undefined || held === undefined) return;
    holder.delete(id ?? cell);
    this.count -= countOf(held);
    // An emptied timer table stays for its wake time, so that moving a timer later adds nothing to the wheel.
    if (holder !== this && holder.size === 0 && !(holder instanceof TimerTable)) this.delete(cell);
    this.#record(Change.remove, cell, id, undefined);
  }

  #tableFor(cell: string): Table {
    let table = this.table(cell);
    if (table === undefined) {
      table = TIMER_CELLS.includes(cell) ? new TimerTable() : new Table();
      this.set(cell, table);
    }
    return table;
  }

  #record(change: Change, cell: string, id: EntryId, value: unknown): void {
    this.changed = true;
    if (this.journal === undefined) return;
    this.journal.push(change, cell, id, value);
    // Once the history is twice what the key holds, writing the key afresh is cheaper.
    if (this.partChanges + this.journal.length / 4 > 2 * this.count + 16) this.journal = undefined;
  }
}

function forgetWake(timers: unknown): void {
  (timers as TimerTable).wake = undefined;
}

function countOf(held: unknown): number {
  if (typeof held !== 'object') return 1;
  if (held instanceof Items) return held.size;
  if (!(held instanceof Table)) return 1;
  let count = 0;
  held.forEach((entry) => {
    count += countOf(entry);
  });
  return count;
}
