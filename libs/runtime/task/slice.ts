import type { Site } from '../layout/site.js';

const MAX_STRIDE = 16;

/** One turn on the processor. It ends by time, so that heartbeats and other tasks go on however slow a function is. */
export class Slice {
  readonly #site: Pick<Site, 'clock' | 'tuning'>;
  readonly #stats: { busyMs: number };
  readonly #blocked: (() => boolean) | undefined;
  readonly #full: () => boolean;
  #startedAt = 0;
  #steps = 0;
  #stride = 1;
  #countdown = 0;

  /** `blocked` says that the chain can take no more for now, and `full` that the next commit cannot. */
  constructor(
    site: Pick<Site, 'clock' | 'tuning'>,
    stats: { busyMs: number },
    blocked: (() => boolean) | undefined,
    full: () => boolean,
  ) {
    this.#full = full;
    this.#site = site;
    this.#stats = stats;
    this.#blocked = blocked;
  }

  begin(): void {
    this.#startedAt = this.#site.clock.now();
    this.#steps = 0;
    this.#stride = 1;
    this.#countdown = 1;
  }

  /** Call before each step. The clock is read less and less often while the steps prove quick. */
  over(): boolean {
    if (this.#blocked?.()) return true;
    if (this.#countdown-- > 0) return false;
    const { clock, tuning } = this.#site;
    this.#steps += this.#stride;
    if (this.#steps >= tuning.sliceSteps || clock.now() - this.#startedAt >= tuning.sliceMs || this.#full())
      return true;
    this.#stride = Math.min(this.#stride * 2, MAX_STRIDE);
    this.#countdown = this.#stride - 1;
    return false;
  }

  end(): void {
    this.#stats.busyMs += this.#site.clock.now() - this.#startedAt;
  }
}
