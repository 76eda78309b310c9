/**
 * How many more calls may fail before the job stops. Each call earns its share of one failure, and each failure spends
 * one. What can be saved up is bounded, so a bad deploy after a long good run still stops soon.
 */

const FIRST_FAILURES = 100;
/** A window that fails takes all its records with it. */
export const FIRST_WINDOWS = 10;
const REMEMBERED_CALLS = 10_000;

export class FailureBudget {
  readonly #share: number;
  readonly #most: number;
  #left: number;
  #failedAt: number | undefined;

  /** `left` comes from the checkpoint, or a job that is restarted at each stop would drain its input bit by bit. */
  constructor(share: number, left: number = FIRST_FAILURES) {
    this.#share = share;
    this.#most = share === 0 ? 0 : Math.max(FIRST_FAILURES, share * REMEMBERED_CALLS);
    this.#left = Math.min(left, this.#most);
  }

  get left(): number {
    return this.#left;
  }

  passed(): void {
    this.#left = Math.min(this.#left + this.#share, this.#most);
  }

  /**
   * False if this failure is one too many. `turn` tells the task's records and timers apart: one of them can cause any
   * number of calls, and must not stop the job by itself.
   */
  failed(turn: number): boolean {
    const left = this.#left + this.#share - 1;
    if (left < 0 && turn !== this.#failedAt) return false;
    this.#left = Math.max(left, 0);
    this.#failedAt = turn;
    return true;
  }
}
