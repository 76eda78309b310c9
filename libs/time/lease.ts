import type { StampClock } from './stamp-clock.js';

/** How much older than a stamp a confirmation may be. It covers the time between two, and a commit. */
export const GRACE_MS = 3000;
const RENEW_MS = 1000;

/** A source task's side of the rule in `event-time.ts`: it says when to confirm that the task is caught up. */
export class Lease {
  /** Nothing is confirmed by a task that has just started, whatever it said before. */
  confirmed = -Infinity;
  readonly #stamps: StampClock;
  #renewAt: number;
  /** What the last confirmation rested on. */
  #basis = -Infinity;

  /** A generator needs a moment to show that it has a backlog, so the first confirmation waits too. */
  constructor(stamps: StampClock, now: number) {
    this.#stamps = stamps;
    this.#renewAt = now + RENEW_MS;
  }

  /**
   * Call with the newest stamp in the job, and the time since which each of the task's partitions has been caught up at
   * least once. Confirms only if that may be needed, so a job with no input sends nothing. Returns when to call again.
   */
  renew(now: number, newest: number, caughtUpAt: number): number {
    if (!(newest + GRACE_MS > this.confirmed) || (caughtUpAt < now && caughtUpAt <= this.#basis)) return Infinity;
    if (now >= this.#renewAt) {
      this.#basis = caughtUpAt;
      this.confirmed = Math.max(this.confirmed, this.#stamps.read(newest) - (now - caughtUpAt));
      // On the second, so that a worker's tasks confirm in one transaction.
      this.#renewAt = (Math.floor(now / RENEW_MS) + 1) * RENEW_MS;
    }
    return this.#renewAt;
  }
}
