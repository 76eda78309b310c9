import type { KeyId } from '../values/key.js';
import { EvictedKeys } from './evicted-keys.js';
import { KeyIndex } from './key-index.js';
import { writeKey } from './key-rows.js';
import { KeyState } from './key-state.js';
import { type KeyLetter, keyRow, type Row } from './row.js';

/** What the store holds for a task. It is part of the checkpoint. */
export interface StateTotals {
  keys: number;
  bytes: number;
  timers: number;
}

/** An estimate of the heap that a key takes: a fixed part, and a multiple of its rows. */
const BYTES_PER_KEY = 400;
const HEAP_PER_ROW_BYTE = 2;
const MANY_PARTS = 16;
/** A sweep goes this far below the budget, or else waits for as much growth, which spreads its cost over many loads. */
const SLACK = 0.15;
const MAX_SPARE = 4096;

/** A task's write-back cache. A changed key stays until the store has the commit that wrote it. */
export class KeyCache {
  readonly letter: KeyLetter;
  readonly totals: StateTotals;
  readonly #keys: KeyIndex;
  /**
   * Emptied states, for new keys. Short-lived keys outlast the nursery, so making each afresh keeps the garbage
   * collector busy.
   */
  readonly #spare: KeyState[] = [];
  #dirty: KeyState[] = [];
  /** How many of the stored keys are here, and the bytes of their rows. */
  #storedHere = 0;
  #bytesHere = 0;
  #swept = { commit: -1, bytes: 0 };
  /** Present once keys have left a cache that was complete. */
  #evicted: EvictedKeys | undefined;
  #largeInUse: KeyState | undefined;
  /** Deleted keys, in commit order. Each must stay until the store has its deletion. */
  #deleted: KeyState[] = [];

  constructor(letter: KeyLetter, totals: StateTotals, seed: number) {
    this.#keys = new KeyIndex(seed);
    this.letter = letter;
    this.totals = totals;
  }

  /** True when every stored key is here, so that a key which is not here does not exist. */
  get complete(): boolean {
    return this.#storedHere === this.totals.keys;
  }

  get heapBytes(): number {
    return this.#keys.size * BYTES_PER_KEY + this.#bytesHere * HEAP_PER_ROW_BYTE;
  }

  get dirtyKeys(): number {
    return this.#dirty.length;
  }

  get dirtyHeapBytes(): number {
    return this.#dirty.length * BYTES_PER_KEY;
  }

  peek(id: KeyId): KeyState | undefined {
    return this.#keys.get(id);
  }

  mustLoad(id: KeyId): boolean {
    const hash = this.#keys.hash(id);
    return this.#keys.get(id, hash) === undefined && !this.#isKnownAbsent(hash);
  }

  /**
   * The key's state, or undefined if it has to be loaded first. Pass it to `release` after use.
   * `known` is what its state was at some time, which spares the lookup if it still is.
   */
  acquire(id: KeyId, known?: KeyState): KeyState | undefined {
    const hash = known?.cached ? known.hash : this.#keys.hash(id);
    let state = known?.cached ? known : this.#keys.get(id, hash);
    if (state !== undefined) {
      state.recentlyUsed = true;
      if (state.history !== undefined && state.history.parts > MANY_PARTS) this.#largeInUse = state;
    } else if (this.#isKnownAbsent(hash)) {
      state = this.#spare.pop() ?? new KeyState(id);
      state.id = id;
      this.#keys.add(state, hash);
    }
    return state;
  }

  /** What is made and cleared between two commits leaves here, and is never written. */
  release(state: KeyState): void {
    if (state.count === 0 && !state.stored) {
      if (state.dirtyAt >= 0) this.#undirty(state);
      state.changed = false;
      // Its wheel entries may go with the next commit, so its wake times must not outlive them.
      state.forgetWakes();
      if (state.commit !== 0 || !this.#isKnownAbsent(state.hash)) return;
      this.#keys.delete(state);
      if (this.#spare.length < MAX_SPARE) this.#spare.push(state);
    } else if (state.changed && state.dirtyAt < 0) {
      state.dirtyAt = this.#dirty.push(state) - 1;
    }
  }

  /** Takes in a key that was loaded. An empty one records that the store does not have it. */
  admit(state: KeyState): void {
    this.#keys.add(state);
    this.#countHere(state, 1);
  }

  flush(commit: number, rows: Row[]): void {
    for (const state of this.#dirty) {
      this.#countStored(state, -1);
      writeKey(state, keyRow(this.letter, state.id), rows);
      this.#countStored(state, 1);
      state.changed = false;
      state.dirtyAt = -1;
      state.commit = commit;
      if (state.count === 0) this.#deleted.push(state);
    }
    this.#dirty = [];
  }

  /** Evicts keys that the store has, giving recently used ones a second chance, until within `budget`. */
  trim(appliedCommit: number, budget: number): void {
    if (this.#deleted.length > 0) this.#dropDeleted(appliedCommit);
    if (this.heapBytes <= budget) return;
    if (appliedCommit === this.#swept.commit && this.heapBytes < this.#swept.bytes + budget * SLACK) return;
    if (this.complete) this.#evicted = new EvictedKeys(budget);
    const target = budget * (1 - SLACK);
    this.#keys.sweep((state) => {
      // A large key in use stays however small the budget, or each of its records would read it all again.
      if (state.dirtyAt >= 0 || state.commit > appliedCommit || state === this.#largeInUse) return true;
      if (state.recentlyUsed) {
        state.recentlyUsed = false;
        return true;
      }
      if (state.stored) this.#evicted?.add(state.hash);
      this.#keys.delete(state);
      this.#countHere(state, -1);
      return this.heapBytes > target;
    });
    this.#swept = { commit: appliedCommit, bytes: this.heapBytes };
  }

  /** Of a key that is not here. */
  #isKnownAbsent(hash: number): boolean {
    return this.complete || this.#evicted?.mayHave(hash) === false;
  }

  #dropDeleted(appliedCommit: number): void {
    if (this.#deleted[0].commit > appliedCommit) return;
    this.#deleted = this.#deleted.filter((state) => {
      if (state.count > 0 || state.stored) return false;
      if (state.commit > appliedCommit) return true;
      this.#keys.delete(state);
      return false;
    });
  }

  #undirty(state: KeyState): void {
    const last = this.#dirty.pop() as KeyState;
    if (last !== state) {
      this.#dirty[state.dirtyAt] = last;
      last.dirtyAt = state.dirtyAt;
    }
    state.dirtyAt = -1;
  }

  #countHere(state: KeyState, sign: 1 | -1): void {
    if (!state.stored) return;
    this.#storedHere += sign;
    this.#bytesHere += sign * state.storedBytes;
  }

  #countStored(state: KeyState, sign: 1 | -1): void {
    if (!state.stored) return;
    this.#countHere(state, sign);
    this.totals.keys += sign;
    this.totals.bytes += sign * state.storedBytes;
  }
}
