import { Bell } from '../../time/bell.js';
import type { Clock } from '../../time/clock.js';

/** Past the first, a use starts a look. Past the second it waits for that, and past the third it stops waiting. */
const AGE_MS = { fresh: 500, usable: 2000, patience: 1000 };

/** Something that is asked of Kafka while it is being used, so that steady reads never wait for it and idle ones cost nothing. */
export class Recent<T> {
  value: T | undefined;
  /** Why the last look failed. */
  error: unknown;
  readonly #clock: Clock;
  readonly #look: () => Promise<T>;
  readonly #needed: boolean;
  #at = -Infinity;
  #triedAt = -Infinity;
  #looking: Promise<void> | undefined;

  /** If it is `needed`, the first look is waited for however long it takes. */
  constructor(clock: Clock, needed: boolean, look: () => Promise<T>) {
    this.#needed = needed;
    this.#clock = clock;
    this.#look = look;
  }

  get usable(): boolean {
    return this.#clock.now() < this.#at + AGE_MS.usable;
  }

  /** Returns a promise only if the caller should wait. With `now`, it looks whatever the age. */
  refresh(now = false): Promise<void> | undefined {
    const time = this.#clock.now();
    if (this.#looking === undefined && (now || time >= this.#triedAt + AGE_MS.fresh)) this.#looking = this.#begin(time);
    const looking = this.#looking;
    if (looking === undefined || (this.usable && !now)) return undefined;
    if (this.value === undefined && this.#needed) return looking;
    const bell = new Bell(this.#clock);
    void looking.then(bell.ring);
    return bell.wait(this.#triedAt + AGE_MS.patience);
  }

  async #begin(time: number): Promise<void> {
    this.#triedAt = time;
    try {
      this.value = await this.#look();
      [this.#at, this.error] = [time, undefined];
    } catch (error) {
      this.error = error;
    }
    this.#looking = undefined;
  }
}
