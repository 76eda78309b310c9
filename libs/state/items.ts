/** A list, never empty, that grows at the back and shrinks at the front, each in constant amortized time. */
export class Items {
  size = 1;
  /** A list of one, as most in a join's buffer are, needs no array. */
  #only: unknown;
  #values: unknown[] | undefined;

  constructor(first: unknown) {
    this.#only = first;
  }

  at(index: number): unknown {
    return this.#values === undefined ? this.#only : this.#values[this.#values.length - this.size + index];
  }

  push(value: unknown): void {
    if (this.#values === undefined) this.#values = [this.#only, value];
    else this.#values.push(value);
    this.#only = undefined;
    this.size++;
  }

  /** `count` must be less than the size. */
  shift(count: number): void {
    this.size -= count;
    if (this.size * 2 <= (this.#values as unknown[]).length) this.#values = this.toArray();
  }

  /** Returns what takes back the next `push` or `shift`. */
  mark(): () => void {
    const [only, values, size, length] = [this.#only, this.#values, this.size, this.#values?.length ?? 0];
    return () => {
      [this.#only, this.#values, this.size] = [only, values, size];
      if (values !== undefined) values.length = length;
    };
  }

  toArray(): unknown[] {
    return this.#values?.slice(-this.size) ?? [this.#only];
  }
}
