import type { KeyId } from '../values/key.js';
import type { KeyState } from './key-state.js';

const MIN_SLOTS = 64;
const EMPTY = 0;

/**
 * The open keys by id, in open addressing. A `Map` follows a pointer to every string that it compares,
 * and those cache misses were a quarter of a keyed stage's time; here the hashes lie side by side.
 */
export class KeyIndex {
  size = 0;
  #hashes = new Int32Array(MIN_SLOTS);
  #states: (KeyState | undefined)[] = new Array(MIN_SLOTS).fill(undefined);
  #hand = 0;

  get(id: KeyId, hash: number): KeyState | undefined {
    const hashes = this.#hashes;
    const mask = hashes.length - 1;
    for (let slot = hash & mask; hashes[slot] !== EMPTY; slot = (slot + 1) & mask) {
      if (hashes[slot] === hash && this.#states[slot]?.id === id) return this.#states[slot];
    }
    return undefined;
  }

  /** Its id must not be here yet, and `hash` is never 0. */
  add(state: KeyState, hash: number): void {
    if (2 * ++this.size > this.#hashes.length) this.#resize(2 * this.#hashes.length);
    state.hash = hash;
    this.#place(state, hash);
  }

  /** Does nothing if this very state is not here. */
  delete(state: KeyState): void {
    if (!state.cached) return;
    const hashes = this.#hashes;
    const states = this.#states;
    const mask = hashes.length - 1;
    let hole = state.hash & mask;
    while (states[hole] !== state) hole = (hole + 1) & mask;
    // Later entries of the run move back, unless that would put one before its own slot.
    for (let slot = (hole + 1) & mask; hashes[slot] !== EMPTY; slot = (slot + 1) & mask) {
      if (((slot - hashes[slot]) & mask) < ((slot - hole) & mask)) continue;
      hashes[hole] = hashes[slot];
      states[hole] = states[slot];
      hole = slot;
    }
    hashes[hole] = state.hash = EMPTY;
    states[hole] = undefined;
    this.size--;
  }

  /**
   * Goes round the keys, from where the last call stopped, until `visit` returns false or has seen each twice. It may
   * delete the one in hand.
   */
  sweep(visit: (state: KeyState) => boolean): void {
    let slots = this.#hashes.length;
    while (slots > Math.max(MIN_SLOTS, 8 * this.size)) slots /= 2;
    if (slots < this.#hashes.length) this.#resize(slots);
    const states = this.#states;
    for (let left = 2 * states.length; left > 0; left--) {
      // A stride that is odd reaches every slot. Emptying neighbours in turn would leave the rest crowded.
      this.#hand = (this.#hand + 0x9e3779b1) & (states.length - 1);
      const state = states[this.#hand];
      if (state !== undefined && !visit(state)) return;
    }
  }

  #place(state: KeyState, hash: number): void {
    const hashes = this.#hashes;
    const mask = hashes.length - 1;
    let slot = hash & mask;
    while (hashes[slot] !== EMPTY) slot = (slot + 1) & mask;
    hashes[slot] = hash;
    this.#states[slot] = state;
  }

  #resize(slots: number): void {
    const [hashes, states] = [this.#hashes, this.#states];
    this.#hashes = new Int32Array(slots);
    this.#states = new Array(slots).fill(undefined);
    for (let slot = 0; slot < hashes.length; slot++) {
      if (hashes[slot] !== EMPTY) this.#place(states[slot] as KeyState, hashes[slot]);
    }
  }
}
