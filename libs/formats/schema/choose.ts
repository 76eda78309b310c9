/** Which branch of a union a value is meant for, and how to go through a value beside what is expected of it. */
import type { Choice, Expected } from './expected.js';

export type Step = string | number;

/** The types that a value of each type can be made into. */
const CONVERSIONS: Readonly<Record<string, readonly string[]>> = {
  string: ['date', 'bigint'],
  number: ['date', 'bigint'],
  bigint: ['date', 'string', 'number', 'integer'],
};

function typeOf(value: unknown): string {
  if (typeof value !== 'object') return typeof value;
  if (value === null) return 'null';
  return Array.isArray(value) ? 'array' : typeof (value as Date).getTime === 'function' ? 'date' : 'object';
}

/** Only arrays and plain objects are gone through, since a copy of anything else would lose its class. */
export function isContainer(value: unknown): value is Record<Step, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return (
    prototype === Object.prototype ||
    Array.isArray(value) ||
    prototype === null ||
    Object.getPrototypeOf(prototype) === null
  );
}

export function stepsInto(container: object): Iterable<Step> {
  return Array.isArray(container) ? container.keys() : Object.keys(container);
}

/** The container with each of `steps` put through `change`. It is copied if anything changes, since it may be shared. */
export function changed(
  container: Record<Step, unknown>,
  steps: Iterable<Step>,
  change: (held: unknown, step: Step) => unknown,
): unknown {
  let result = container;
  for (const step of steps) {
    const held = container[step];
    const made = held === undefined ? held : change(held, step);
    if (Object.is(made, held)) continue;
    if (result === container)
      result = (Array.isArray(container) ? [...container] : { ...container }) as typeof container;
    result[step] = made;
  }
  return result;
}

export function below(choice: Choice | undefined, step: Step): Expected | undefined {
  return choice?.fields.get(step) ?? choice?.rest;
}

/**
 * The first choice that takes the value as it is, or else the first that takes it once it is converted. A schema can take
 * more than its description says, so failing those it is the first whose constants the value has.
 */
export function choose({ choices }: Expected, value: unknown): Choice | undefined {
  if (choices.length === 1) return choices[0];
  const possible = choices.filter((choice) => hasType(choice, value, true));
  if (possible.length <= 1) return possible[0];
  return (
    possible.find((choice) => fits(choice, value, false)) ??
    possible.find((choice) => fits(choice, value, true)) ??
    possible.find((choice) => hasConstants(choice, value))
  );
}

function hasConstants({ fields }: Choice, value: unknown): boolean {
  const fixed = [...fields].filter(([, { choices }]) => choices.every(({ constant }) => constant));
  return (
    isContainer(value) &&
    fixed.length > 0 &&
    fixed.every(([step, { choices }]) => choices.some(({ allows }) => allows(value[step])))
  );
}

function hasType({ type }: Choice, value: unknown, converting: boolean): boolean {
  const found = typeOf(value);
  if (type === undefined || type === found || (type === 'integer' && Number.isInteger(value))) return true;
  if (type === 'bigint' && converting)
    return /^-?\d+$/.test(found === 'string' || found === 'number' ? String(value) : '');
  if (type === 'date' && found === 'string' && /^-?\d+$/.test(value as string)) return false;
  return converting && CONVERSIONS[found]?.includes(type) === true;
}

function fits(choice: Choice, value: unknown, converting: boolean): boolean {
  if (!hasType(choice, value, converting) || !choice.allows(value)) return false;
  if (!isContainer(value)) return true;
  if (choice.required.some((name) => value[name] === undefined)) return false;
  for (const step of stepsInto(value)) {
    const inner = value[step] === undefined ? undefined : below(choice, step);
    if (inner?.choices.some((each) => fits(each, value[step], converting)) === false) return false;
  }
  return true;
}
