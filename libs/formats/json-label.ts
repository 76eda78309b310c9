import type { Shape } from '../values/shape.js';

/** A field's name in quotes and its colon, held so that it is compared and written four bytes at a time. */
export class Label {
  readonly length: number;
  /** Little-endian, with zeros after the last byte. */
  readonly #words: number[] = [];
  readonly #lastMask: number;

  constructor(name: string) {
    const bytes = Buffer.from(`${JSON.stringify(name)}:\0\0\0`);
    this.length = bytes.length - 3;
    for (let at = 0; at < this.length; at += 4) this.#words.push(bytes.readInt32LE(at));
    this.#lastMask = (-1 >>> (8 * (4 * this.#words.length - this.length))) | 0;
  }

  isAt(view: DataView, at: number, size: number): boolean {
    const words = this.#words;
    const last = words.length - 1;
    if (at + 4 * words.length > size) return false;
    for (let i = 0; i < last; i++) if (view.getInt32(at + 4 * i, true) !== words[i]) return false;
    return (view.getInt32(at + 4 * last, true) & this.#lastMask) === words[last];
  }

  get firstWord(): number {
    return this.#words[0];
  }

  /** As code, for each word a test of whether the one that `wordAt` reads is like it. */
  wordTests(wordAt: (offset: number) => string): string[] {
    const last = this.#words.length - 1;
    return this.#words.map((word, i) => `(${wordAt(4 * i)} & ${i === last ? this.#lastMask : -1}) === ${word}`);
  }

  /** There must be room for three bytes more than `length`. */
  writeAt(view: DataView, at: number): void {
    const words = this.#words;
    for (let i = 0; i < words.length; i++) view.setInt32(at + 4 * i, words[i], true);
  }
}

export function labelsOf(shape: Shape): readonly Label[] {
  shape.labels ??= shape.names.map((name) => new Label(name));
  return shape.labels as Label[];
}

/** Of four bytes, sets the top bit of the lowest that is a control character, a quote or a backslash, and of no ASCII below it. */
export function escapesIn(word: number): number {
  return (word - 0x20202020) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101);
}
