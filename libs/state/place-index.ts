const MIN_SLOTS = 64;
const MAX_LOAD = 0.7;
const EMPTY = 0;

export const NOWHERE = -1;

/** Places by the hash of their keys, in open addressing. Each lies beside its hash, and nothing is on the heap. */
export class PlaceIndex {
  size = 0;
  #slots = new Int32Array(2 * MIN_SLOTS);

  /** The place with that hash that comes after `after`, or the first one. */
  find(hash: number, after: number = NOWHERE): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    let at = after === NOWHERE ? (hash << 1) & mask : (this.#slotOf(hash, after) + 2) & mask;
    for (; slots[at] !== EMPTY; at = (at + 2) & mask) if (slots[at] === hash) return slots[at + 1];
    return NOWHERE;
  }

  /** `hash` is never 0. */
  add(hash: number, place: number): void {
    if (2 * ++this.size > MAX_LOAD * this.#slots.length) this.#grow();
    this.#put(hash, place);
  }

  move(hash: number, from: number, to: number): void {
    this.#slots[this.#slotOf(hash, from) + 1] = to;
  }

  delete(hash: number, place: number): void {
    const slots = this.#slots;
    const mask = slots.length - 2;
    let hole = this.#slotOf(hash, place);
    // Later entries of the run move back, unless that would put one before its own slot.
    for (let at = (hole + 2) & mask; slots[at] !== EMPTY; at = (at + 2) & mask) {
      if (((at - (slots[at] << 1)) & mask) < ((at - hole) & mask)) continue;
      slots[hole] = slots[at];
      slots[hole + 1] = slots[at + 1];
      hole = at;
    }
    slots[hole] = EMPTY;
    this.size--;
  }

  #slotOf(hash: number, place: number): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    let at = (hash << 1) & mask;
    while (slots[at + 1] !== place || slots[at] !== hash) at = (at + 2) & mask;
    return at;
  }

  #put(hash: number, place: number): void {
    const slots = this.#slots;
    const mask = slots.length - 2;
    let at = (hash << 1) & mask;
    while (slots[at] !== EMPTY) at = (at + 2) & mask;
    slots[at] = hash;
    slots[at + 1] = place;
  }

  #grow(): void {
    const former = this.#slots;
    this.#slots = new Int32Array(2 * former.length);
    for (let at = 0; at < former.length; at += 2) if (former[at] !== EMPTY) this.#put(former[at], former[at + 1]);
  }
}
