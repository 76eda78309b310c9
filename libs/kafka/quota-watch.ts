import type { Logger } from '../ports/logger.js';
import type { Quota } from './link.js';

const WARNING_INTERVAL_MS = 60_000;
const SETTINGS: Readonly<Record<Quota, string>> = {
  produce: 'producer_byte_rate',
  fetch: 'consumer_byte_rate',
  request: 'request_percentage',
};

/** Counts the time in which any connection was throttled, and says so now and then. */
export class QuotaWatch {
  readonly #totals = { produce: { ms: 0, until: 0 }, fetch: { ms: 0, until: 0 }, request: { ms: 0, until: 0 } };
  readonly #warnAt = new Map<Quota, number>();
  readonly #logger: Logger;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  readonly throttled = (quota: Quota, ms: number): void => {
    const now = Date.now();
    const total = this.#totals[quota];
    total.ms += Math.max(0, now + ms - Math.max(now, total.until));
    total.until = Math.max(total.until, now + ms);
    if (now < (this.#warnAt.get(quota) ?? 0)) return;
    this.#warnAt.set(quota, now + WARNING_INTERVAL_MS);
    this.#logger.warn(
      `Kafka is throttling this job, which is over its ${quota} quota (${SETTINGS[quota]}). It runs at the quota and loses nothing; raise that to go faster.`,
    );
  };

  /** By quota, the seconds that have passed so. */
  seconds(): [quota: string, seconds: number][] {
    const now = Date.now();
    return Object.entries(this.#totals).map(([quota, { ms, until }]) => [
      quota,
      (ms - Math.max(0, until - now)) / 1000,
    ]);
  }
}
