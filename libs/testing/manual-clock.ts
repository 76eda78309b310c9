import type { Clock } from '../time/clock.js';
import { SystemClock } from '../time/clock.js';

/**
 * Time stands still until the test moves it. Delays stay real, since they are only `mapAsync`'s timeouts and retries.
 */
export class ManualClock implements Clock {
  time: number;
  readonly #system = new SystemClock();

  constructor(time: number) {
    this.time = time;
  }

  now(): number {
    return this.time;
  }

  after(ms: number, callback: () => void): () => void {
    return this.#system.after(ms, callback);
  }

  turn(): Promise<void> {
    return this.#system.turn();
  }
}
