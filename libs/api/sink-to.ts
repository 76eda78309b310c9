import { checkCount, checkFunction, checkName, checkOptions } from './checks.js';
import type { TaskContext } from './contexts.js';
import { type Duration, toMillis } from './duration.js';
import type { Flow } from './graph.js';
import { method } from './lower-process.js';
import type { DeliverySpec } from './specs.js';

/** A record on its way to a `Writer`. */
export interface Delivery<T> {
  /** The record. */
  readonly value: T;
  /**
   * The same at every try, and after every restart or rescale. Of one key's records from one operator, a later one has an
   * id that is greater as text.
   */
  readonly id: string;
}

/** Writes records to anything, such as a database. */
export interface Writer<T> {
  /**
   * Resolves when the whole batch is stored. If it throws, it is called again until it succeeds. Each task has one call
   * under way at a time, and `signal` aborts when that is given up.
   */
  write(batch: Delivery<T>[], signal: AbortSignal): unknown;
  /** Called before a task's first `write`, and again until it succeeds. The tasks of one process share the writer. */
  open?(task: TaskContext): unknown;
  /** Called when a task that has opened stops, unless its process is killed. */
  close?(task: TaskContext): unknown;
}

/** Limits of `sinkTo`. */
export interface SinkToOptions {
  /** The most records in one batch. The default is 500. */
  batchSize?: number;
  /** How long one try may take. The default is 30 s. */
  timeout?: Duration;
}

export function addDelivery(flow: Flow, name: string, writer: Writer<never>, options: SinkToOptions): void {
  const owner = `sinkTo ${checkName('a sinkTo, which comes first,', name)}`;
  checkOptions(owner, options, ['batchSize', 'timeout']);
  method(name, writer, 'write');
  for (const hook of ['open', 'close'] as const) if (writer[hook]) checkFunction(`${hook} of ${name}`, writer[hook]);
  const spec: DeliverySpec = {
    kind: 'sinkTo',
    writer: writer as Writer<unknown>,
    batchSize: checkCount(`batchSize of ${owner}`, options.batchSize ?? 500),
    timeout: toMillis(`timeout of ${owner}`, options.timeout ?? '30s', 1),
  };
  flow.operator(name, spec);
}
