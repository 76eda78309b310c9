/** Wall-clock time and scheduling, injected so that tests and the simulation control both. */
export interface Clock {
  now(): number;
  /** Calls `callback` after `ms`, unless the returned function is called first. */
  after(ms: number, callback: () => void): () => void;
  /** Resolves when it is the caller's turn to use the processor. */
  turn(): Promise<void>;
}

/** The longest delay that `setTimeout` takes. Callers check the time again when they wake. */
const MAX_DELAY = 2 ** 31 - 1;

export class SystemClock implements Clock {
  readonly #waiting: (() => void)[] = [];

  now(): number {
    return Date.now();
  }

  after(ms: number, callback: () => void): () => void {
    const timer = setTimeout(callback, Math.max(0, Math.min(ms, MAX_DELAY)));
    return () => clearTimeout(timer);
  }

  /** One caller for each pass of the event loop, so a server's reply never waits behind every task. */
  turn(): Promise<void> {
    return new Promise((resolve) => {
      if (this.#waiting.push(resolve) === 1) setImmediate(this.#next);
    });
  }

  readonly #next = (): void => {
    this.#waiting.shift()?.();
    if (this.#waiting.length > 0) setImmediate(this.#next);
  };
}

/** Resolves after `ms`, or as soon as `signal` aborts. */
export function sleep(clock: Clock, ms: number, signal?: AbortSignal): Promise<void> {
  if (signal?.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const finish = (): void => {
      cancel();
      signal?.removeEventListener('abort', finish);
      resolve();
    };
    const cancel = clock.after(ms, finish);
    signal?.addEventListener('abort', finish);
  });
}
