/** A binary min-heap by time. Times sit in an array of their own, so they stay unboxed. */
export class TimeHeap<T> {
  #times: number[] = [];
  #items: T[] = [];

  get size(): number {
    return this.#times.length;
  }

  /** The lowest time. The heap must not be empty. */
  get time(): number {
    return this.#times[0];
  }

  get top(): T {
    return this.#items[0];
  }

  /** In heap order, which puts the early ones roughly first. */
  get items(): readonly T[] {
    return this.#items;
  }

  push(time: number, item: T): void {
    const times = this.#times;
    const items = this.#items;
    let at = times.length;
    while (at > 0) {
      const parent = (at - 1) >> 1;
      if (times[parent] <= time) break;
      times[at] = times[parent];
      items[at] = items[parent];
      at = parent;
    }
    times[at] = time;
    items[at] = item;
  }

  pop(): void {
    const time = this.#times.pop() as number;
    const item = this.#items.pop() as T;
    if (this.#times.length > 0) this.replaceTop(time, item);
  }

  replaceTop(time: number, item: T): void {
    const times = this.#times;
    const items = this.#items;
    let at = 0;
    for (let child = 1; child < times.length; child = 2 * at + 1) {
      if (child + 1 < times.length && times[child + 1] < times[child]) child++;
      if (times[child] >= time) break;
      times[at] = times[child];
      items[at] = items[child];
      at = child;
    }
    times[at] = time;
    items[at] = item;
  }

  /** Empties the heap, and returns what it held in heap order. */
  drain(): { times: number[]; items: T[] } {
    const held = { times: this.#times, items: this.#items };
    this.#times = [];
    this.#items = [];
    return held;
  }
}
