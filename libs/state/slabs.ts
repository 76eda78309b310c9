import { ValueReader } from '../values/value-reader.js';

const WORD_BITS = 14;
const SLAB_WORDS = 2 ** WORD_BITS;
export const SLAB_BYTES: number = 4 * SLAB_WORDS;

export class Slab {
  readonly words: Int32Array = new Int32Array(SLAB_WORDS);
  readonly reader: ValueReader = new ValueReader(Buffer.from(this.words.buffer));
  /** The place of its first word. */
  start = 0;
  used = 0;
}

/** Which word of its slab a place is. */
export function wordOf(place: number): number {
  return place & (SLAB_WORDS - 1);
}

/** Memory outside the heap that is handed out in order, and given back a slab at a time, the oldest first. */
export class Slabs {
  readonly #numbered: (Slab | undefined)[] = [];
  readonly #freeNumbers: number[] = [];
  /** Oldest first. */
  readonly #queue = new Set<Slab>();
  #newest: Slab | undefined;
  readonly #spare: Slab[] = [];

  get count(): number {
    return this.#queue.size;
  }

  at(place: number): Slab {
    return this.#numbered[place >>> WORD_BITS] as Slab;
  }

  /** Returns the place of that many words. */
  allot(words: number): number {
    const slab = this.#newest !== undefined && this.#newest.used + words <= SLAB_WORDS ? this.#newest : this.#add();
    slab.used += words;
    return slab.start + slab.used - words;
  }

  /** `empty` must copy out what is still needed, and may allot for that. */
  freeOldest(empty: (slab: Slab) => void): void {
    const [oldest] = this.#queue;
    if (oldest === this.#newest) this.#newest = undefined;
    empty(oldest);
    this.#queue.delete(oldest);
    this.#numbered[oldest.start >>> WORD_BITS] = undefined;
    this.#freeNumbers.push(oldest.start >>> WORD_BITS);
    if (this.#spare.length <= this.count / 4) this.#spare.push(oldest);
  }

  #add(): Slab {
    const slab = this.#spare.pop() ?? new Slab();
    const number = this.#freeNumbers.pop() ?? this.#numbered.length;
    slab.start = number << WORD_BITS;
    slab.used = 0;
    this.#numbered[number] = this.#newest = slab;
    this.#queue.add(slab);
    return slab;
  }
}
