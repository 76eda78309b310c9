/** How much older than a stamp a confirmation may be. It covers the time between two, and a commit. */
export const GRACE_MS = 3000;
const RENEW_MS = 1000;

/**
 * A source task's side of the rule in `event-time.ts`. Its stamps follow the wall clock, but never fall behind one that
 * it has used or heard of, so whatever it reads after a confirmation has a later stamp, whichever machine it runs on.
 */
export class Lease {
  /** Covers all that has been read. */
  stamp: number;
  /** Nothing is confirmed by a task that has just started, whatever it said before. */
  confirmed = -Infinity;
  #used: number;
  #ahead = 0;
  #renewAt: number;

  /** A generator needs a moment to show that it has a backlog, so the first confirmation waits too. */
  constructor(now: number, used: number = -Infinity) {
    this.stamp = this.#used = used;
    this.#renewAt = now + RENEW_MS;
  }

  /** The latest stamp or confirmation, for the checkpoint. */
  get used(): number {
    return this.#used;
  }

  /** Call before reading, or moving time on. */
  mark(now: number): void {
    this.stamp = this.#tick(now, Math.max(this.#used, this.confirmed + 1));
  }

  /**
   * Call while caught up, with the newest stamp in the job. Confirms only if that may be needed, so a job with no input
   * sends nothing. Returns when to call again.
   */
  renew(now: number, newest: number): number {
    const wanted = Math.max(newest, this.stamp);
    if (!(wanted + GRACE_MS > this.confirmed)) return Infinity;
    if (now >= this.#renewAt) {
      this.confirmed = this.#tick(now, Math.max(wanted, this.#used));
      this.#renewAt = now + RENEW_MS;
    }
    return this.#renewAt;
  }

  #tick(now: number, least: number): number {
    this.#ahead = Math.max(this.#ahead, least - now);
    this.#used = now + this.#ahead;
    return this.#used;
  }
}
