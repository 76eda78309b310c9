import { JobError } from '../errors/job-error.js';
import { synchronous } from '../errors/user-results.js';
import { labelled } from './built-in.js';
import { checkFunction } from './checks.js';

/** Folds values into an accumulator, as Flink's `AggregateFunction` does. */
export interface AggregateFunction<In, Acc, Result = Acc> {
  /** A new, empty accumulator. */
  create(): Acc;
  /**
   * Returns the accumulator with `value` added, and may change it in place. It can be stored and read back between any two
   * calls, so it must not hold one object in two places.
   */
  add(accumulator: Acc, value: In): Acc;
  /** Joins two accumulators. Session windows and `orderFree` need it. */
  merge?(a: Acc, b: Acc): Acc;
  /** Turns the accumulator into the result. Without it, the accumulator is the result. */
  getResult?(accumulator: Acc): Result;
  /** Undoes an `add`. With it, a regrouped table follows a change without going through the group's other rows. */
  remove?(accumulator: Acc, value: In): Acc;
  /** Declares that no order of `add` and `merge` changes the result, so senders may aggregate before the shuffle. */
  readonly orderFree?: boolean;
}

/** Joins two values into one of the same type. */
export type ReduceFunction<T> = (a: T, b: T) => T;

export const COUNT = 'count()';

/**
 * An order-free aggregate that counts values.
 *
 * @example
 * const counter = count();
 */
export function count(): AggregateFunction<unknown, number> {
  return {
    create: () => 0,
    add: labelled(COUNT, (n: number) => n + 1),
    merge: (a, b) => a + b,
    remove: (n) => n - 1,
    orderFree: true,
  };
}

export type AnyAggregate = AggregateFunction<unknown, unknown, unknown>;

export function checkAggregate(what: string, aggregate: AnyAggregate): AnyAggregate {
  checkFunction(`create of ${what}`, aggregate?.create);
  checkFunction(`add of ${what}`, aggregate.add);
  if (aggregate.orderFree) checkFunction(`merge of ${what}, which is orderFree,`, aggregate.merge);
  return aggregate;
}

export function reducer<T>(what: string, reduce: ReduceFunction<T>): AnyAggregate {
  checkFunction(`The reduce function of ${what}`, reduce);
  const aggregate: AggregateFunction<T, T | undefined> = {
    create: () => undefined,
    add: labelled('a reduce function', (held: T | undefined, value: T) =>
      held === undefined ? value : reduce(held, value),
    ),
    merge: (a, b) => reduce(a as T, b as T),
  };
  return aggregate;
}

/** Keeps the first `n` values in the order of `compare`. Of equal values, the earlier stays ahead. */
export function firstN<T>(n: number, compare: (a: T, b: T) => number): AggregateFunction<T, T[]> {
  const add = (top: T[], value: T): T[] => {
    let at = top.length;
    while (at > 0 && compare(value, top[at - 1]) < 0) at--;
    if (at < n) top.splice(at, 0, value);
    if (top.length > n) top.pop();
    return top;
  };
  return { create: () => [], add: labelled(`topN(${n})`, add), merge: (a, b) => b.reduce(add, a) };
}

/**
 * What `add`, `merge` or a reduce function gave. Undefined would pass for an empty window, and its records would be
 * lost.
 */
export function accumulator(returned: unknown): unknown {
  if (returned !== undefined) return synchronous(returned);
  throw new JobError('An add, merge or reduce function returned nothing. It must return the new accumulator.');
}
