import { setTimeout as delay } from 'node:timers/promises';
import { JobError } from '../../errors/job-error.js';

export interface Grant {
  readonly value: string;
  readonly lifeMs: number;
}

/** A `JobError` says that asking again will not help. Another may have `retryAfterMs`. */
export type Granter = () => Promise<Grant>;

/** The rests between the tries of one renewal, and after it has failed. Together they are within a login's time. */
const RESTS_MS = [250, 500, 1000, 2000];

/** One token for all connections. From half of its life on it is renewed, and it serves until that has worked. */
export class SharedToken {
  readonly #grant: Granter;
  #token = { value: '', renewAt: 0, goodUntil: 0 };
  #renewing: Promise<void> | undefined;
  #notBefore = 0;

  constructor(grant: Granter) {
    this.#grant = grant;
  }

  readonly get = async (): Promise<string> => {
    if (Date.now() >= this.#token.renewAt) {
      this.#renewing ??= this.#renew().finally(() => {
        this.#renewing = undefined;
      });
      if (Date.now() < this.#token.goodUntil) this.#renewing.catch(() => {});
      else await this.#renewing;
    }
    return this.#token.value;
  };

  async #renew(): Promise<void> {
    for (const [tries, rest] of RESTS_MS.entries()) {
      if (this.#notBefore > Date.now()) await delay(this.#notBefore - Date.now());
      const askedAt = Date.now();
      try {
        const { value, lifeMs } = await this.#grant();
        this.#token = {
          value,
          renewAt: askedAt + lifeMs / 2,
          goodUntil: askedAt + lifeMs - Math.min(lifeMs / 10, 30_000),
        };
        return;
      } catch (error) {
        this.#notBefore = Date.now() + Math.max(rest, (error as { retryAfterMs?: number }).retryAfterMs ?? 0);
        if (error instanceof JobError || tries === RESTS_MS.length - 1) throw error;
      }
    }
  }
}
