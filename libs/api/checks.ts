/** What the compiler tells TypeScript users, these checks tell JavaScript users when the job is built. */

import { inspect } from 'node:util';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { JobError } from '../errors/job-error.js';

const NAME = /^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$/;

export function refuse(what: string, expected: string, found: unknown): never {
  throw new JobError(`${what} must be ${expected}, not ${inspect(found, { depth: 0 })}.`);
}

/** Names become parts of topics, Redis keys and Kubernetes objects. */
export function checkName(what: string, name: unknown): string {
  if (typeof name === 'string' && NAME.test(name)) return name;
  return refuse(`The name of ${what}`, "up to 63 letters, digits, '-' or '_', starting with a letter or digit", name);
}

export function checkFunction<F>(what: string, fn: F): F {
  return typeof fn === 'function' ? fn : refuse(what, 'a function', fn);
}

export function checkSchema<S extends StandardSchemaV1>(what: string, schema: S): S {
  return typeof schema?.['~standard']?.validate === 'function'
    ? schema
    : refuse(what, 'a Standard Schema, such as one made with zod', schema);
}

export function checkCount(what: string, count: number, least = 1): number {
  return Number.isSafeInteger(count) && count >= least ? count : refuse(what, `a whole number from ${least}`, count);
}

export function checkChoice<T>(what: string, value: T, choices: readonly T[]): T {
  return choices.includes(value) ? value : refuse(what, `one of ${choices.map((c) => inspect(c)).join(', ')}`, value);
}

export function checkOptions<O extends object>(what: string, options: O, known: readonly (keyof O & string)[]): void {
  if (typeof options !== 'object' || options === null) refuse(`The options of ${what}`, 'an object', options);
  for (const name of Object.keys(options)) {
    if (!(known as readonly string[]).includes(name)) {
      throw new JobError(`${what} has no option "${name}". Its options are ${known.join(', ')}.`);
    }
  }
}

/** Stored names could then be from before either rename or after it. */
export function handedOn(one: string, other: string): JobError {
  return new JobError(
    `${one} and ${other} are both renamed, and one takes the other's old name. Deploy one rename, take out its formerly, and then deploy the other.`,
  );
}
