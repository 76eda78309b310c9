/** The calls to a user's aggregate function, for state and windows alike. */

import type { AnyAggregate } from '../api/aggregate.js';
import { accumulator as returned } from '../api/aggregate.js';
import { JobError } from '../errors/job-error.js';
import { synchronous } from '../errors/user-results.js';
import { copy } from '../values/copy.js';
import type { Undo } from './undo.js';

/** Adds `value`, which the accumulator may keep, to an accumulator or to a new one. */
export function accumulate(aggregate: AnyAggregate, accumulator: unknown, value: unknown, undo?: Undo): unknown {
  if (undo === undefined || !isObject(accumulator))
    return returned(
      aggregate.add(accumulator === undefined ? copy(synchronous(aggregate.create())) : accumulator, value),
    );
  return returned(undo.fold((sum, each) => aggregate.add(sum, each), accumulator, value));
}

/** Throws if `add` does on `value` alone. A record that is stored and added later is thus refused as it arrives. */
export function tryAlone(aggregate: AnyAggregate, value: unknown): void {
  accumulate(aggregate, undefined, copy(value));
}

/** Joins an accumulator, which may be kept, to another or to none. */
export function merged(aggregate: AnyAggregate | undefined, held: unknown, accumulator: unknown, undo?: Undo): unknown {
  if (aggregate?.merge === undefined)
    throw new JobError('Partial results are still held or on their way, so the aggregate must keep its merge.');
  if (held === undefined) return accumulator;
  if (undo !== undefined && isObject(accumulator)) undo.keep(accumulator);
  if (undo === undefined || !isObject(held)) return returned(aggregate.merge(held, accumulator));
  return returned(undo.fold((sum, other) => aggregate.merge?.(sum, other), held, accumulator));
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

export function resultOf(aggregate: AnyAggregate, accumulator: unknown): unknown {
  return aggregate.getResult === undefined ? copy(accumulator) : synchronous(aggregate.getResult(copy(accumulator)));
}
