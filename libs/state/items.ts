/** A list that grows at the back and shrinks at the front, each in constant amortized time. */
export class Items {
  #values: unknown[];
  #first = 0;

  constructor(first: unknown) {
    this.#values = [first];
  }

  get size(): number {
    return this.#values.length - this.#first;
  }

  at(index: number): unknown {
    return this.#values[this.#first + index];
  }

  push(value: unknown): void {
    this.#values.push(value);
  }

  shift(count: number): void {
    this.#first += count;
    if (this.#first * 2 < this.#values.length) return;
    this.#values = this.toArray();
    this.#first = 0;
  }

  toArray(): unknown[] {
    return this.#values.slice(this.#first);
  }
}
