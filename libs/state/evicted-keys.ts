/** Three bits of one word for each key. At ten keys a word, about one new key in five is taken for an old one. */
const WORDS_PER_BUDGET_BYTE = 1 / 64;
const MIN_WORDS = 16;

/**
 * A Bloom filter of the keys that have left a cache which once had them all. A key that is neither in the cache nor here
 * does not exist, so a job whose keys are mostly new reads little from the store however much it has there.
 */
export class EvictedKeys {
  readonly #words: Int32Array;

  /** It takes up to a sixteenth of `budget`. */
  constructor(budget: number) {
    this.#words = new Int32Array(2 ** Math.floor(Math.log2(Math.max(MIN_WORDS, budget * WORDS_PER_BUDGET_BYTE))));
  }

  add(hash: number): void {
    this.#words[hash & (this.#words.length - 1)] |= bitsOf(hash);
  }

  mayHave(hash: number): boolean {
    const bits = bitsOf(hash);
    return (this.#words[hash & (this.#words.length - 1)] & bits) === bits;
  }
}

function bitsOf(hash: number): number {
  const mixed = Math.imul(hash, 0x9e3779b1);
  return (1 << (mixed >>> 27)) | (1 << (mixed >>> 22)) | (1 << (mixed >>> 17));
}
