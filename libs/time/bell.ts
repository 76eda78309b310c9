import type { Clock } from './clock.js';

/** Wakes one waiting loop. A ring that comes before the wait is kept, so none is missed. */
export class Bell {
  readonly #clock: Clock;
  #rung = false;
  #wake: (() => void) | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  readonly ring = (): void => {
    this.#rung = true;
    this.#wake?.();
  };

  /** Resolves at the next ring, or at the time `deadline`. */
  async wait(deadline: number = Number.POSITIVE_INFINITY): Promise<void> {
    if (!this.#rung) {
      const cancel = deadline < Infinity ? this.#clock.after(deadline - this.#clock.now(), this.ring) : undefined;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
      cancel?.();
    }
    this.#wake = undefined;
    this.silence();
  }

  /** Forgets any ring so far. The caller is about to look for work anyway. */
  silence(): void {
    this.#rung = false;
  }
}
