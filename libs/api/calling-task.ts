/**
 * Tells the logger and the metrics which task is calling a user's function. A job file can load a second copy of this
 * package, so what they share is global.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Key } from '../values/key.js';

export type LogLevel = 'info' | 'warn' | 'error';

export interface MetricSpec {
  readonly kind: 'counter' | 'gauge' | 'histogram';
  readonly name: string;
  readonly help: string;
  readonly labels: readonly string[];
  readonly buckets: readonly number[] | undefined;
}

export type LabelValues = Readonly<Record<string, string | number>>;

export interface CallingTask {
  /** That of the record or timer in hand, in a keyed stage. */
  key(): Key | undefined;
  log(level: LogLevel, message: string, fields: Readonly<Record<string, unknown>>): void;
  measure(metric: MetricSpec, value: number, labels: LabelValues | undefined): void;
}

interface Shared {
  now: CallingTask | undefined;
  readonly later: AsyncLocalStorage<CallingTask>;
}

const SHARED = Symbol.for('headrace.callingTask');
const everywhere = globalThis as { [SHARED]?: Shared };
everywhere[SHARED] ??= { now: undefined, later: new AsyncLocalStorage() };
const shared = everywhere[SHARED];

export function callingTask(): CallingTask | undefined {
  return shared.now ?? shared.later.getStore();
}

/** For what `call` does before it returns. It costs nothing, where the other slows every promise of the process. */
export function callFrom<T>(task: CallingTask, call: () => T): T {
  const before = shared.now;
  shared.now = task;
  try {
    return call();
  } finally {
    shared.now = before;
  }
}

/** Also for what it does after an `await`. */
export function callAsyncFrom<T>(task: CallingTask, call: () => T): T {
  return shared.later.run(task, callFrom, task, call) as T;
}
