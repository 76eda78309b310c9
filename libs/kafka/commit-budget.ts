/** A commit should take about this long under a quota, which leaves a transaction's timeout far off. */
const TARGET_MS = 5000;
export const TRANSACTION_TIMEOUT_MS = 60_000;
/** The default of a broker's transaction.max.timeout.ms. */
const USUAL_MAX_TIMEOUT_MS = 900_000;
const FIRST_BYTES = 1024 * 1024;
const LEAST_BYTES = 16 * 1024;
const MOST_BYTES = 64 * 1024 * 1024;

/**
 * How much a client may put into a transaction. It starts small and grows with the commits that go through at once, and
 * under a quota it follows what the broker takes in a few seconds.
 */
export class CommitBudget {
  bytes: number = FIRST_BYTES;
  /** True from when a commit is throttled until the budget has grown out of that. */
  tight = false;

  /** Of the next producer's transactions. */
  timeoutMs: number = TRANSACTION_TIMEOUT_MS;

  /** A commit was given up. One that was far over the budget could not be split, so the next try needs more time. */
  gaveUp(bytes: number): void {
    if (bytes <= 2 * this.bytes) return;
    const longer = 4 * this.timeoutMs;
    this.timeoutMs = this.timeoutMs < USUAL_MAX_TIMEOUT_MS ? Math.min(longer, USUAL_MAX_TIMEOUT_MS) : longer;
  }

  /** `ms` includes all waiting for the quota. */
  record(bytes: number, ms: number, throttled: boolean): void {
    const fits = (bytes * TARGET_MS) / Math.max(1, ms);
    // A small commit that waited for what larger ones owed says little of its own size.
    if (throttled && ms > TARGET_MS)
      this.bytes = Math.min(this.bytes, Math.max(fits, bytes < this.bytes / 2 ? this.bytes / 2 : 0));
    else this.bytes = Math.max(this.bytes, Math.min((throttled ? 1.5 : 4) * bytes, fits));
    this.bytes = Math.min(Math.max(this.bytes, LEAST_BYTES), MOST_BYTES);
    this.tight = throttled || (this.tight && this.bytes < 4 * FIRST_BYTES);
  }
}
