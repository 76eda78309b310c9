import { hashOfKey, type KeyId } from '../values/key.js';
import { EvictedKeys } from './evicted-keys.js';
import { writeKey } from './key-rows.js';
import { KeyState } from './key-state.js';
import { HEAP_PER_KEY, OpenKeys } from './open-keys.js';
import { PackedKeys } from './packed-keys.js';
import { NOWHERE } from './place-index.js';
import { type KeyLetter, keyRow, type RowSink } from './row.js';
import type { Domain } from './timer-table.js';

/** What the store holds for a task. It is part of the checkpoint. */
export interface StateTotals {
  keys: number;
  bytes: number;
  timers: number;
}

/** A sweep goes this far below the budget, or else waits for as much growth, which spreads its cost over many loads. */
const SLACK = 0.15;
/** A key with more values than this costs more to unpack at each use than to keep open. */
const MAX_PACKED_VALUES = 12;
/** Of `openKeys`, a task with few stored keys can have this many times open, and one with many this share. */
const OPEN = { withFew: 2, withMany: 1 / 16 };
/** A packed key is opened if it is used again within this share of as many uses as there can be open keys. */
const SOON = 1 / 16;
/** A guess at the row of an open key. */
const ROW_BYTES = 100;

/**
 * A task's write-back cache. A changed key stays until the store has the commit that wrote it. A key is open, as
 * objects, or packed. Open keys are faster while they are few or short-lived, and large ones are always open.
 */
export class KeyCache {
  readonly letter: KeyLetter;
  readonly totals: StateTotals;
  readonly #seed: number;
  readonly #openKeys: number;
  readonly #open = new OpenKeys();
  readonly #packed = new PackedKeys();
  /** Of the key in hand, unless that is open. */
  #hash = 0;
  #place = NOWHERE;
  /** How many of the stored keys are here. */
  #storedHere = 0;
  #swept = { commit: -1, bytes: 0 };
  /** How many keys were still open after the last try to pack them. Those that are too large are not tried at each trim. */
  #leftOpen = 0;
  /** Present once keys have left a cache that was complete. */
  #evicted: EvictedKeys | undefined;

  /** `seed` must be unknown to whoever chooses the keys, or they could choose ones that collide. */
  constructor(letter: KeyLetter, totals: StateTotals, seed: number, openKeys: number) {
    this.letter = letter;
    this.totals = totals;
    this.#seed = seed;
    this.#openKeys = openKeys;
  }

  get bytes(): number {
    return this.#open.bytes + this.#packed.bytes;
  }

  get dirtyKeys(): number {
    return this.#open.dirtyKeys + this.#packed.dirtyKeys;
  }

  /** The memory that cannot be freed before a commit. */
  get dirtyBytes(): number {
    return this.#open.dirtyKeys * HEAP_PER_KEY + 4 * this.#packed.dirtyWords;
  }

  /** About the least that the next commit writes. */
  get dirtyRowBytes(): number {
    return this.#open.dirtyKeys * ROW_BYTES + 4 * this.#packed.dirtyWords;
  }

  mustLoad(id: KeyId): boolean {
    const hash = this.#hashOf(id);
    return (
      !this.#isKnownAbsent(hash) && this.#open.find(id, hash) === undefined && this.#packed.find(id, hash) === NOWHERE
    );
  }

  /** The wake time of a key that is here. */
  wake(key: KeyState | KeyId, domain: Domain): number | undefined {
    if (typeof key === 'object' && key.cached) return key.wake(domain);
    const id = typeof key === 'object' ? key.id : key;
    const hash = this.#hashOf(id);
    const open = this.#open.find(id, hash);
    if (open !== undefined) return open.wake(domain);
    const place = this.#packed.find(id, hash);
    return place === NOWHERE ? undefined : this.#packed.wake(place, domain);
  }

  /**
   * The key's state, or undefined if it has to be loaded first. The next call must be its `release`. `known` is what its
   * state was at some time, which spares the lookup if it still is.
   */
  acquire(id: KeyId, known?: KeyState): KeyState | undefined {
    if (known?.cached) return this.#open.use(known);
    const hash = this.#hashOf(id);
    const open = this.#open.find(id, hash);
    if (open !== undefined) return this.#open.use(open);
    this.#hash = hash;
    this.#place = this.#packed.find(id, hash);
    if (this.#place !== NOWHERE) return this.#packed.unpack(this.#place, id);
    if (!this.#isKnownAbsent(hash)) return undefined;
    return this.#opensAny ? this.#open.create(id, hash) : new KeyState(id);
  }

  /** What is made and cleared between two commits leaves here, and is never written. */
  release(state: KeyState): void {
    if (!state.cached) this.#putAway(state);
    else if (state.count === 0 && !state.stored) {
      this.#open.markClean(state);
      // Its wheel entries may go with the next commit, so its wake times must not outlive them.
      state.forgetWakes();
      if (state.commit === 0 && this.#isKnownAbsent(state.hash)) this.#open.discard(state);
    } else if (state.changed) this.#open.markDirty(state);
  }

  /** Takes in a head row that has no parts, or null for a key that the store lacks. False means that it must be opened. */
  admitRow(id: KeyId, head: Buffer | null): boolean {
    const isTaken = this.#packed.admit(id, this.#hashOf(id), head);
    if (isTaken && head !== null) this.#storedHere++;
    return isTaken;
  }

  admit(state: KeyState): void {
    this.#open.add(state, this.#hashOf(state.id));
    if (state.stored) this.#storedHere++;
  }

  flush(commit: number, rows: RowSink): void {
    this.#open.flush(commit, (state) => {
      const before = state.storedBytes;
      writeKey(state, keyRow(this.letter, state.id), rows);
      this.#countStored(before, state.storedBytes);
    });
    this.#packed.flush(commit, (id, value, before) => {
      rows.push({ id: keyRow(this.letter, id), value });
      this.#countStored(before, value?.length ?? 0);
    });
  }

  /** Evicts keys that the store has until within `budget`. Each kind can have half of it, and what the other leaves. */
  trim(appliedCommit: number, budget: number): void {
    const [open, packed] = [this.#open, this.#packed];
    open.dropDeleted(appliedCommit);
    packed.applied = appliedCommit;
    this.#leftOpen = Math.min(this.#leftOpen, open.size);
    if (open.size > Math.max(2 * this.#maxOpen, this.#leftOpen * (1 + SLACK))) {
      this.#packIdle(open.size - this.#maxOpen);
      this.#leftOpen = open.size;
    }
    if (this.bytes <= budget) return;
    if (appliedCommit === this.#swept.commit && this.bytes < this.#swept.bytes + budget * SLACK) return;
    if (this.#isComplete) this.#evicted = new EvictedKeys(budget);
    const target = budget * (1 - SLACK);
    packed.shrink(Math.max(target / 2, target - open.bytes), (hash) => this.#countEvicted(hash));
    const isOver = (): boolean => open.bytes > Math.max(target / 2, target - packed.bytes);
    if (isOver()) {
      open.offerIdle((state) => {
        if (state.dirtyAt >= 0 || state.commit > appliedCommit) return true;
        if (state.stored) this.#countEvicted(state.hash);
        open.remove(state);
        return isOver();
      });
    }
    this.#swept = { commit: appliedCommit, bytes: this.bytes };
  }

  /** Of a key that was packed, or is new. */
  #putAway(state: KeyState): void {
    const [open, packed, hash, place] = [this.#open, this.#packed, this.#hash, this.#place];
    const usesSince = packed.use(place);
    if (state.count === 0) {
      if (place === NOWHERE || !state.changed) return;
      if (!state.stored && state.commit === 0 && this.#isKnownAbsent(hash)) packed.remove(place);
      else packed.pack(state, hash, place, state.stored);
      return;
    }
    const staysPacked = state.count <= MAX_PACKED_VALUES && usesSince >= this.#maxOpen * SOON && !this.#opensAny;
    if (staysPacked && (!state.changed || packed.pack(state, hash, place, true))) return;
    state.changed ||= place !== NOWHERE && packed.isDirty(place);
    if (place !== NOWHERE) packed.remove(place);
    if (open.size >= this.#maxOpen) this.#packIdle(1);
    open.add(state, hash);
    if (state.changed) open.markDirty(state);
  }

  /** It gives up once it has met four times as many that are too large. */
  #packIdle(count: number): void {
    let [left, tries] = [count, 4 * count];
    this.#open.offerIdle((state) => {
      if (state.count > MAX_PACKED_VALUES || !this.#packed.pack(state, state.hash, NOWHERE, state.dirtyAt >= 0))
        return --tries > 0;
      this.#open.remove(state);
      return --left > 0;
    });
  }

  get #maxOpen(): number {
    return this.#openKeys * (this.totals.keys <= this.#openKeys ? OPEN.withFew : OPEN.withMany);
  }

  get #opensAny(): boolean {
    return this.totals.keys <= this.#openKeys && this.#open.size < this.#maxOpen;
  }

  #hashOf(id: KeyId): number {
    return hashOfKey(id, this.#seed) || 1;
  }

  get #isComplete(): boolean {
    return this.#storedHere === this.totals.keys;
  }

  /** Whether a key does not exist if it is not here. */
  #isKnownAbsent(hash: number): boolean {
    return this.#isComplete || this.#evicted?.mayHave(hash) === false;
  }

  #countEvicted(hash: number): void {
    this.#evicted?.add(hash);
    this.#storedHere--;
  }

  #countStored(before: number, after: number): void {
    const keys = Math.sign(after) - Math.sign(before);
    this.#storedHere += keys;
    this.totals.keys += keys;
    this.totals.bytes += after - before;
  }
}
