/**
 * Hands a stage's records to the user's writer, one batch at a time. Its task commits only when all that it has taken is
 * written, so after a failure records are written again and none is passed over. While a batch is tried again the task
 * takes no more, and the rest waits in Kafka.
 */
import type { TaskContext } from '../api/contexts.js';
import type { Delivery } from '../api/sink-to.js';
import type { DeliverySpec } from '../api/specs.js';
import { messageOf } from '../errors/job-error.js';
import { blameForGood } from '../errors/operator-error.js';
import { type Clock, sleep } from '../time/clock.js';
import { copy } from '../values/copy.js';
import type { Head } from './operator.js';
import { timedCall } from './timed-call.js';

const RETRY_MS = { first: 100, most: 5000 };
/** How long a task that is to stop waits for the calls that it still has to make. */
const GRACE_MS = 3000;
const WARN_MS = 30_000;
const MAX_REASON_LENGTH = 500;

export interface DeliveryEnv {
  readonly task: TaskContext;
  readonly clock: Clock;
  readonly stats: { recordsOut: number };
  /** Abort when the task is to stop, and when it has. */
  readonly stopping: AbortSignal | undefined;
  readonly closed: AbortSignal;
  /** False in a test, where a failure is an error. */
  readonly retries: boolean;
  call<T>(fn: () => T): T;
  warn(message: string): void;
  /** Tells the task to call `release`. */
  wake(): void;
}

export interface Outage {
  readonly since: number;
  readonly reason: string;
}

export class DeliveryOperator implements Head {
  readonly out = { watermark(): void {}, status(): void {} };
  watermark = -Infinity;
  /** Set by the task's input. */
  idInHand!: () => string;
  /** Present from a failed try until one succeeds. */
  outage: Outage | undefined;
  readonly #spec: DeliverySpec;
  readonly #env: DeliveryEnv;
  #waiting: Delivery<unknown>[] = [];
  #call: AbortController | undefined;
  #writing = false;
  /** An `open` that outlasts its try is waited for by the next, so that each that succeeds has one `close`. */
  #opening: Promise<unknown> | undefined;
  #failure: { error: unknown } | undefined;
  #cancelGrace: (() => void) | undefined;

  constructor(spec: DeliverySpec, env: DeliveryEnv) {
    this.#spec = spec;
    this.#env = env;
    env.stopping?.addEventListener('abort', this.#hurry);
  }

  get empty(): boolean {
    return !this.#writing && this.#waiting.length === 0;
  }

  get full(): boolean {
    return this.#waiting.length >= this.#spec.batchSize;
  }

  record(_side: 0 | 1, value: unknown): void {
    if (this.#waiting.push({ value, id: this.idInHand() }) === 1) this.#env.wake();
  }

  release(): void {
    if (this.#failure !== undefined) throw this.#failure.error;
    if (this.#writing || this.#waiting.length === 0) return;
    this.#writing = true;
    this.#write(this.#waiting.splice(0, this.#spec.batchSize))
      .then(
        () => {
          this.#writing = false;
        },
        (error) => {
          this.#failure ??= { error };
        },
      )
      .finally(this.#env.wake);
  }

  async close(): Promise<void> {
    const { stopping, closed, task, clock, call } = this.#env;
    stopping?.removeEventListener('abort', this.#hurry);
    this.#cancelGrace?.();
    this.#call?.abort(closed.reason);
    const closing = this.#opening?.then(
      () => call(() => this.#spec.writer.close?.(task)),
      () => {},
    );
    // All that counts has been written, so a target that is down must not end the worker.
    await timedCall(clock, GRACE_MS, new AbortController(), () => closing).catch((error) =>
      this.#env.warn(`close of ${task.operator} failed: ${reasonOf(error)}`),
    );
  }

  async #write(batch: readonly Delivery<unknown>[]): Promise<void> {
    const { clock, closed, task, stopping } = this.#env;
    for (let tries = 0, warnAt = -Infinity; ; tries++) {
      try {
        await this.#try(batch);
        break;
      } catch (error) {
        if (!this.#env.retries) throw blameForGood(task.operator, error);
        if (closed.aborted || stopping?.aborted) throw givenUp();
        this.outage = { since: this.outage?.since ?? clock.now(), reason: reasonOf(error) };
      }
      if (clock.now() >= warnAt) {
        this.#env.warn(`${task.operator} cannot write, and keeps trying: ${this.outage.reason}`);
        warnAt = clock.now() + WARN_MS;
      }
      await sleep(clock, Math.min(RETRY_MS.most, RETRY_MS.first * 2 ** tries), closed);
      closed.throwIfAborted();
    }
    this.outage = undefined;
    this.#env.stats.recordsOut += batch.length;
  }

  #try(batch: readonly Delivery<unknown>[]): Promise<unknown> {
    const { clock, task, call } = this.#env;
    const { writer, timeout } = this.#spec;
    this.#call = new AbortController();
    return timedCall(clock, timeout, this.#call, async (signal) => {
      this.#opening ??= (async () => call(() => writer.open?.(task)))().catch((error) => {
        this.#opening = undefined;
        throw error;
      });
      await this.#opening;
      signal.throwIfAborted();
      // A try that changes its records and then fails must not change what the next one gets.
      const own = batch.map(({ value, id }) => ({ value: copy(value), id }));
      await call(() => writer.write(own, signal));
    });
  }

  readonly #hurry = (): void => {
    this.#cancelGrace = this.#env.clock.after(this.outage ? 0 : GRACE_MS, () => {
      this.#failure ??= { error: givenUp() };
      this.#env.wake();
    });
  };
}

/** Nothing more is committed, so the task's next owner writes the records. A `JobError` would end the worker. */
function givenUp(): Error {
  return new Error('the task stopped before its records were written');
}

/** A client may give no message for a refused connection, or repeat its URL. */
function reasonOf(error: unknown): string {
  const message = messageOf(error) || String((error as { code?: unknown } | null)?.code ?? error);
  return message.replace(/(?<=:\/\/)\S*@|(?<=(password|secret|token)=)[^\s&;]+/gi, '').slice(0, MAX_REASON_LENGTH);
}
