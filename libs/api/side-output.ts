import { checkName } from './checks.js';

/** Names a second output of an operator, as Flink's `OutputTag` does. */
export interface SideOutput<T> {
  /** The name of the job output that it becomes. */
  readonly name: string;
  /** For the compiler only. */
  '~type'?(value: T): void;
}

/**
 * Makes a side output. Unless the job takes it up with `getSideOutput`, it becomes a job output of this name.
 *
 * @example
 * const warnings = sideOutput<{ id: string }>('warnings');
 */
export function sideOutput<T>(name: string): SideOutput<T> {
  return { name: checkName('a side output', name) };
}

/** Tells the compiler what a process function emits. */
export interface Typed<T> {
  /** For the compiler only. */
  readonly '~emits'?: T;
}

/**
 * Gives a process function's output a type, which TypeScript cannot infer from calls to `ctx.collect`.
 *
 * @example
 * const emits = typed<{ id: string; total: number }>();
 */
export function typed<T>(): Typed<T> {
  return {};
}
