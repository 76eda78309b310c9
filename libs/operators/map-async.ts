import type { AsyncSpec } from '../api/specs.js';
import { blame } from '../errors/operator-error.js';
import { synchronous } from '../errors/user-results.js';
import { type Clock, sleep } from '../time/clock.js';
import { copy } from '../values/copy.js';
import { type KeyId, keyId } from '../values/key.js';
import { copyIfStorable, type Guard } from './guard.js';
import type { Output } from './operator.js';
import { timedCall } from './timed-call.js';

/** Where a record came from. The task keeps more in it, for a dead letter. */
export interface Culprit {
  readonly place: string;
}

/** A record whose call may be under way, with the watermarks and status changes that came after it. */
interface Waiting {
  readonly value: unknown;
  result?: unknown;
  readonly timestamp: number;
  readonly culprit: Culprit;
  done: boolean;
  failure?: { error: unknown };
  readonly after: (number | boolean)[];
  next?: Waiting;
  /** With the option `key`: its own, and the next record that has it. */
  key?: KeyId;
  nextOfKey?: Waiting;
}

export interface AsyncEnv {
  readonly clock: Clock;
  /** Aborts when the task stops. */
  readonly signal: AbortSignal;
  /** The record in hand, since a call fails long after the task has moved on. */
  culprit(): Culprit;
  /** Makes an earlier record the one in hand, or with undefined stops doing so. */
  recall(culprit: Culprit | undefined): void;
  /** Present if its failed calls are set aside. It is then the output too. */
  readonly guard: Guard | undefined;
  /** Calls the user's function for a record. */
  call<T>(culprit: Culprit, fn: () => T): T;
  /** Tells the task to call `release`. */
  wake(): void;
}

/** Runs calls side by side, and lets results, watermarks and status changes out in the order they came in. */
export class AsyncOperator implements Output {
  readonly #spec: AsyncSpec;
  readonly #out: Output;
  readonly #env: AsyncEnv;
  readonly #calls = new Set<AbortController>();
  #first: Waiting | undefined;
  #last: Waiting | undefined;
  /** Those whose calls may start, in order. */
  readonly #startable = new Set<Waiting>();
  /** By key, the last record whose call has not ended. */
  readonly #lastOfKey = new Map<KeyId, Waiting>();
  #size = 0;
  #running = 0;

  constructor(spec: AsyncSpec, out: Output, env: AsyncEnv) {
    this.#spec = spec;
    this.#out = out;
    this.#env = env;
    env.signal.addEventListener('abort', () => {
      for (const call of this.#calls) call.abort(env.signal.reason);
    });
  }

  get empty(): boolean {
    return this.#size === 0;
  }

  /** Twice the concurrency, so that calls go on while finished ones wait behind a slow one. */
  get full(): boolean {
    return this.#size >= 2 * this.#spec.concurrency;
  }

  record(value: unknown, timestamp: number): void {
    const waiting: Waiting = { value, timestamp, culprit: this.#env.culprit(), done: false, after: [] };
    if (this.#last === undefined) this.#first = waiting;
    else this.#last.next = waiting;
    this.#last = waiting;
    this.#size++;
    this.#queue(waiting);
    this.#start();
  }

  watermark(time: number): void {
    if (this.#last === undefined) this.#out.watermark(time);
    else this.#last.after.push(time);
  }

  status(idle: boolean): void {
    if (this.#last === undefined) this.#out.status(idle);
    else this.#last.after.push(idle);
  }

  /** Emits what is ready. Only the task calls this, so nothing is emitted behind its back. */
  release(): void {
    for (let ready = this.#first; ready?.done; ready = this.#first) {
      this.#env.recall(ready.culprit);
      try {
        this.#emit(ready);
      } catch (error) {
        throw Object.assign(blame('mapAsync', error), { place: ready.culprit.place });
      }
      this.#env.recall(undefined);
      for (const event of ready.after) {
        if (typeof event === 'number') this.#out.watermark(event);
        else this.#out.status(event);
      }
      this.#first = ready.next;
      if (--this.#size === 0) this.#last = undefined;
    }
  }

  #emit({ failure, result, value, timestamp }: Waiting): void {
    const emit = (): void => {
      if (failure) throw failure.error;
      this.#out.record(result, timestamp);
    };
    if (this.#env.guard === undefined) emit();
    else this.#env.guard.attemptOn('record', () => value, emit);
  }

  #queue(waiting: Waiting): void {
    try {
      waiting.key = this.#spec.key && keyId(synchronous(this.#spec.key(waiting.value)));
    } catch (error) {
      Object.assign(waiting, { done: true, failure: { error } });
      this.#env.wake();
      return;
    }
    const before = this.#lastOfKey.get(waiting.key as KeyId);
    if (waiting.key !== undefined) this.#lastOfKey.set(waiting.key, waiting);
    if (before === undefined) this.#startable.add(waiting);
    else before.nextOfKey = waiting;
  }

  #free({ key, nextOfKey }: Waiting): void {
    if (nextOfKey === undefined) this.#lastOfKey.delete(key as KeyId);
    else this.#startable.add(nextOfKey);
  }

  #start(): void {
    for (const waiting of this.#startable) {
      if (this.#running >= this.#spec.concurrency || this.#env.signal.aborted) return;
      this.#startable.delete(waiting);
      void this.#run(waiting);
    }
  }

  async #run(waiting: Waiting): Promise<void> {
    const { retries, retryDelay } = this.#spec;
    const { clock, signal } = this.#env;
    this.#running++;
    for (let tries = 0; !waiting.done && !signal.aborted; tries++) {
      try {
        // A try that changes its input and then fails must not change what the next one, or the dead letter, gets.
        const { value } = waiting;
        waiting.result = await this.#try(
          tries < retries ? copy(value) : this.#env.guard ? copyIfStorable(value) : value,
          waiting.culprit,
        );
        waiting.done = true;
      } catch (error) {
        if (tries < retries) await sleep(clock, retryDelay * 2 ** tries, signal);
        else Object.assign(waiting, { done: true, failure: { error } });
      }
    }
    this.#running--;
    // The job stops at a failure that is not set aside, and no later call of that key may have been made by then.
    if (waiting.failure === undefined || this.#env.guard !== undefined) this.#free(waiting);
    this.#start();
    this.#env.wake();
  }

  async #try(value: unknown, culprit: Culprit): Promise<unknown> {
    const { fn, timeout } = this.#spec;
    const call = new AbortController();
    this.#calls.add(call);
    try {
      return await timedCall(this.#env.clock, timeout, call, (signal) =>
        this.#env.call(culprit, () => fn(value, signal)),
      );
    } finally {
      this.#calls.delete(call);
    }
  }
}
