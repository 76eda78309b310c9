import type { KeyId } from '../values/key.js';
import { KeyIndex } from './key-index.js';
import { KeyState } from './key-state.js';

/** An estimate of the heap that a key takes: a fixed part, and a multiple of its rows. */
export const HEAP_PER_KEY = 400;
const HEAP_PER_ROW_BYTE = 2;
const MANY_PARTS = 16;
const MAX_SPARE = 4096;

/** The cached keys that are kept as objects. */
export class OpenKeys {
  readonly #index = new KeyIndex();
  /** Short-lived keys outlast the nursery, so making each afresh keeps the garbage collector busy. */
  readonly #spare: KeyState[] = [];
  #dirty: KeyState[] = [];
  #rowBytes = 0;
  #largeInUse: KeyState | undefined;
  /** Deleted keys, in commit order. Each must stay until the store has its deletion. */
  #deleted: KeyState[] = [];

  get size(): number {
    return this.#index.size;
  }

  get dirtyKeys(): number {
    return this.#dirty.length;
  }

  get bytes(): number {
    return this.size * HEAP_PER_KEY + this.#rowBytes * HEAP_PER_ROW_BYTE;
  }

  find(id: KeyId, hash: number): KeyState | undefined {
    return this.#index.get(id, hash);
  }

  use(state: KeyState): KeyState {
    state.recentlyUsed = true;
    if (state.history !== undefined && state.history.parts > MANY_PARTS) this.#largeInUse = state;
    return state;
  }

  create(id: KeyId, hash: number): KeyState {
    const state = this.#spare.pop() ?? new KeyState(id);
    state.id = id;
    this.#index.add(state, hash);
    return state;
  }

  /** Removes a key that is empty and has never been written. */
  discard(state: KeyState): void {
    this.#index.delete(state);
    if (this.#spare.length < MAX_SPARE) this.#spare.push(state);
  }

  add(state: KeyState, hash: number): void {
    this.#index.add(state, hash);
    this.#rowBytes += state.storedBytes;
  }

  remove(state: KeyState): void {
    this.markClean(state);
    this.#index.delete(state);
    this.#rowBytes -= state.storedBytes;
  }

  markDirty(state: KeyState): void {
    if (state.dirtyAt < 0) state.dirtyAt = this.#dirty.push(state) - 1;
  }

  markClean(state: KeyState): void {
    state.changed = false;
    if (state.dirtyAt < 0) return;
    const last = this.#dirty.pop() as KeyState;
    if (last !== state) {
      this.#dirty[state.dirtyAt] = last;
      last.dirtyAt = state.dirtyAt;
    }
    state.dirtyAt = -1;
  }

  flush(commit: number, write: (state: KeyState) => void): void {
    for (const state of this.#dirty) {
      this.#rowBytes -= state.storedBytes;
      write(state);
      this.#rowBytes += state.storedBytes;
      state.changed = false;
      state.dirtyAt = -1;
      state.commit = commit;
      if (state.count === 0) this.#deleted.push(state);
    }
    this.#dirty = [];
  }

  dropDeleted(appliedCommit: number): void {
    if (!(this.#deleted[0]?.commit <= appliedCommit)) return;
    this.#deleted = this.#deleted.filter((state) => {
      if (state.count > 0 || state.stored) return false;
      if (state.commit > appliedCommit) return true;
      this.#index.delete(state);
      return false;
    });
  }

  /** Goes round the keys until `take` returns false, giving those that were recently used a second chance. */
  offerIdle(take: (state: KeyState) => boolean): void {
    this.#index.sweep((state) => {
      // A large key in use stays however small the budget, or each of its records would read it all again.
      if (state === this.#largeInUse) return true;
      if (!state.recentlyUsed) return take(state);
      state.recentlyUsed = false;
      return true;
    });
  }
}
