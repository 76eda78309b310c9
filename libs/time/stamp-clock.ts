import type { Clock } from './clock.js';

/**
 * The clock that stamps and confirmations are read from. It is the wall clock, put forward to any later reading that it
 * hears of, so a job's workers all follow the fastest and no stamp is ever behind one that came before it.
 */
export class StampClock {
  readonly #wall: Pick<Clock, 'now'>;
  #ahead = 0;

  constructor(wall: Pick<Clock, 'now'>) {
    this.#wall = wall;
  }

  read(atLeast: number = -Infinity): number {
    const now = this.#wall.now();
    this.#ahead = Math.max(this.#ahead, atLeast - now);
    return now + this.#ahead;
  }
}
