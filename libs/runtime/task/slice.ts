import type { TaskEnv } from './task-env.js';

const MAX_STRIDE = 16;

/** One turn on the processor. It ends by time, so that heartbeats and other tasks go on however slow a function is. */
export class Slice {
  readonly #env: TaskEnv;
  readonly #blocked: (() => boolean) | undefined;
  #startedAt = 0;
  #steps = 0;
  #stride = 1;
  #countdown = 0;

  /** `blocked` says that the chain can take no more for now. */
  constructor(env: TaskEnv, blocked: (() => boolean) | undefined) {
    this.#env = env;
    this.#blocked = blocked;
  }

  begin(): void {
    this.#startedAt = this.#env.deployment.clock.now();
    this.#steps = 0;
    this.#stride = 1;
    this.#countdown = 1;
  }

  /** Call before each step. The clock is read less and less often while the steps prove quick. */
  over(): boolean {
    if (this.#blocked?.()) return true;
    if (this.#countdown-- > 0) return false;
    const { clock, tuning } = this.#env.deployment;
    this.#steps += this.#stride;
    if (this.#steps >= tuning.sliceSteps || clock.now() - this.#startedAt >= tuning.sliceMs) return true;
    this.#stride = Math.min(this.#stride * 2, MAX_STRIDE);
    this.#countdown = this.#stride - 1;
    return false;
  }

  end(): void {
    this.#env.stats.busyMs += this.#env.deployment.clock.now() - this.#startedAt;
  }
}
