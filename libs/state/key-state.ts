import type { KeyId } from '../values/key.js';
import { sizeOf } from '../values/size.js';
import { Change, type History } from './history.js';
import { Items } from './items.js';
import { Table } from './table.js';
import { type Domain, TIMER_CELLS, TimerTable } from './timer-table.js';
import type { Undo } from './undo.js';

/** Every stored value has passed `copy`, and the wrappers put around it do not count against its depth. */
export const WRAPPER_DEPTH = -4;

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

  /** How it is stored, which only `key-rows.ts` sets: the bytes of its head row, or 0 if it has none, and its parts. */
  headBytes = 0;
  history: History | undefined = undefined;

  /** Its hash among the cache's open keys, or 0 while it is not one of them. */
  hash = 0;
  /** Its place in the cache's list of changed keys, or -1. */
  dirtyAt = -1;
  /** The commit that last wrote it. It stays in the cache until the store has that commit. */
  commit = 0;
  recentlyUsed = true;
  /** Set during a call that may have to be taken back. */
  undo: Undo | undefined = undefined;

  constructor(id: KeyId) {
    super();
    this.id = id;
  }

  get cached(): boolean {
    return this.hash !== 0;
  }

  get stored(): boolean {
    return this.headBytes > 0;
  }

  get storedBytes(): number {
    return this.headBytes + (this.history?.bytes ?? 0);
  }

  /** The time at which the wheel of `domain` must have this key. If no timer is left, the caller drops its entry. */
  wake(domain: Domain): number | undefined {
    const timers = this.table(TIMER_CELLS[domain]) as TimerTable | undefined;
    if (timers?.size === 0) timers.wake = undefined;
    return timers?.wake;
  }

  /** Leaves a key that holds nothing with no wake times. Only its emptied timer tables are left in it. */
  forgetWakes(): void {
    this.forEach(forgetWake);
  }

  read(cell: string, id: EntryId): unknown {
    return id === undefined ? this.get(cell) : this.table(cell)?.get(id);
  }

  /** Reads a value that the caller may change, and will write back. */
  lend(cell: string, id: EntryId): unknown {
    const value = this.read(cell, id);
    if (this.history?.current) this.#discard(cell, id, value);
    return value;
  }

  /** Removes a list, and returns items that the caller may change. */
  take(cell: string, id: EntryId, copy: (item: unknown) => unknown): unknown[] | undefined {
    const items = this.list(cell, id)?.toArray();
    this.remove(cell, id);
    return this.history?.current ? items?.map(copy) : items;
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
    if (this.history?.current) {
      const old = holder.get(id ?? cell);
      // An object that comes back as itself was counted when it was lent.
      if (old !== value || typeof old !== 'object') this.#discard(cell, id, old);
    }
    this.undo?.setting(holder, id ?? cell);
    holder.set(id ?? cell, value);
    this.count += holder.size - before;
    this.#record(Change.write, cell, id, value);
  }

  append(cell: string, id: EntryId, value: unknown): void {
    const holder = id === undefined ? this : this.#tableFor(cell);
    const items = holder.get(id ?? cell) as Items | undefined;
    if (items === undefined) {
      this.undo?.setting(holder, id ?? cell);
      holder.set(id ?? cell, new Items(value));
    } else {
      this.undo?.note(items.mark());
      items.push(value);
    }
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
    if (this.history?.current) for (let i = 0; i < count; i++) this.#discard(cell, id, items.at(i));
    this.undo?.note(items.mark());
    items.shift(count);
    this.count -= count;
    this.#record(Change.shift, cell, id, count);
  }

  remove(cell: string, id: EntryId): void {
    const holder = id === undefined ? this : this.table(cell);
    const held = holder?.get(id ?? cell);
    if (holder === undefined || held === undefined) return;
    this.undo?.removing(holder, id ?? cell, holder !== this && cell[0] !== '@');
    holder.delete(id ?? cell);
    this.count -= countOf(held);
    if (this.history?.current) this.#discard(cell, id, held);
    // An emptied timer table stays for its wake time, so that moving a timer later adds nothing to the wheel.
    if (holder !== this && holder.size === 0 && !(holder instanceof TimerTable)) {
      this.undo?.removing(this, cell, false);
      this.delete(cell);
    }
    this.#record(Change.remove, cell, id, undefined);
  }

  #tableFor(cell: string): Table {
    let table = this.table(cell);
    if (table === undefined) {
      table = TIMER_CELLS.includes(cell) ? new TimerTable() : new Table();
      this.undo?.setting(this, cell);
      this.set(cell, table);
    }
    return table;
  }

  #record(change: Change, cell: string, id: EntryId, value: unknown): void {
    this.changed = true;
    this.history?.note(change, cell, id, value, this.count);
  }

  #discard(cell: string, id: EntryId, held: unknown): void {
    if (held instanceof Table) held.forEach((entry, entryId) => this.#discard(cell, entryId, entry));
    else if (held instanceof Items) for (let i = 0; i < held.size; i++) this.#discard(cell, id, held.at(i));
    else if (held !== undefined) this.history?.discard(2 + cell.length + sizeOf(id, 0) + sizeOf(held, WRAPPER_DEPTH));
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
