/** Virtual time and seeded chance. Everything that happens in a simulation follows from its seed. */
import { TimeHeap } from '../../libs/time/time-heap.js';

export class Dice {
  constructor(seed) {
    this.state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  }

  /** In [0, 1). */
  next() {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let x = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    x ^= x + Math.imul(x ^ (x >>> 7), x | 61);
    return ((x ^ (x >>> 14)) >>> 0) / 2 ** 32;
  }

  below(limit) {
    return Math.floor(this.next() * limit);
  }

  chance(probability) {
    return this.next() < probability;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }
}

export class World {
  time = 1_000_000;
  events = new TimeHeap();

  now() {
    return this.time;
  }

  at(time, callback) {
    if (Number.isNaN(time)) throw new Error('a timer was set for no time');
    const event = { callback };
    this.events.push(Math.max(time, this.time), event);
    return () => {
      event.callback = undefined;
    };
  }

  delay(ms) {
    return new Promise((resolve) => this.at(this.time + ms, resolve));
  }

  /** Plays events until `done`. Time moves on only when every promise that can settle has. */
  async run(done, limitMs) {
    for (const deadline = this.time + limitMs; ; ) {
      // A tick that a microtask asks for runs when no microtask is left.
      await new Promise((resolve) => queueMicrotask(() => process.nextTick(resolve)));
      if (done()) return;
      while (this.events.size > 0 && this.events.top.callback === undefined) this.events.pop();
      if (this.events.size === 0 || this.time > deadline)
        throw new Error(`the job is stuck after ${this.time - deadline + limitMs} ms`);
      this.time = this.events.time;
      while (this.events.size > 0 && this.events.time === this.time) {
        const { callback } = this.events.top;
        this.events.pop();
        callback?.();
      }
    }
  }
}
