import { inspect } from 'node:util';
import { JobError } from './job-error.js';

/** Passes on what a user's function returned, unless it is a promise. */
export function synchronous<T>(result: T): T {
  if (typeof result !== 'object' || typeof (result as PromiseLike<unknown> | null)?.then !== 'function') return result;
  // Its rejection would otherwise end the process before this error is shown.
  (result as PromiseLike<unknown>).then(undefined, () => {});
  throw new JobError('The function returned a promise, but it must be synchronous. Do asynchronous work in mapAsync.');
}

export function checkIterable(result: unknown): Iterable<unknown> {
  if (typeof result === 'object' && result !== null && Symbol.iterator in result) return result as Iterable<unknown>;
  throw new JobError(
    `The function of flatMap must return an array or another iterable, not ${inspect(result, { depth: 0 })}.`,
  );
}
