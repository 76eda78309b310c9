import { checkCount, checkFunction, checkOptions } from './checks.js';
import type { TimeWindow } from './contexts.js';
import { type Duration, toMillis } from './duration.js';

/** A record of a window, as an evictor sees it. */
export interface WindowRecord<T> {
  /** The record. */
  readonly value: T;
  /** Its event time, if it has one. */
  readonly timestamp: number | undefined;
}

/** Returns those of a window's records that stay. They are in their order of arrival. */
type Eviction<T> = (records: readonly WindowRecord<T>[], window: TimeWindow) => readonly WindowRecord<T>[];

/** Removes records from a window each time it fires. Such a window keeps every record until then. */
export interface Evictor<T = unknown> {
  /** Called before the window's function, which gets only what stays. */
  before?(...args: Parameters<Eviction<T>>): ReturnType<Eviction<T>>;
  /** Called after it. */
  after?(...args: Parameters<Eviction<T>>): ReturnType<Eviction<T>>;
}

/** Options of the built-in evictors. */
interface EvictorOptions {
  /** Evicts after the window's function, and not before. */
  after?: boolean;
}

function evictor<T>(name: string, options: EvictorOptions, keep: Eviction<T>): Evictor<T> {
  checkOptions(name, options, ['after']);
  return options.after ? { after: keep } : { before: keep };
}

/** Keeps the last `count` records. */
export function countEvictor<T>(count: number, options: EvictorOptions = {}): Evictor<T> {
  checkCount('The count of countEvictor', count);
  return evictor('countEvictor', options, (records) => records.slice(-count));
}

/** Keeps the records that are less than `span` older than the window's latest. */
export function timeEvictor<T>(span: Duration, options: EvictorOptions = {}): Evictor<T> {
  const millis = toMillis('The span of timeEvictor', span, 1);
  return evictor('timeEvictor', options, (records) => {
    const latest = records.reduce((most, { timestamp = -Infinity }) => Math.max(most, timestamp), -Infinity);
    return records.filter(({ timestamp = Infinity }) => timestamp > latest - millis);
  });
}

/** Keeps the records whose `delta` from the last one is below `threshold`. */
export function deltaEvictor<T>(
  threshold: number,
  delta: (value: T, last: T) => number,
  options: EvictorOptions = {},
): Evictor<T> {
  checkFunction('The delta of deltaEvictor', delta);
  return evictor('deltaEvictor', options, (records) =>
    records.filter(({ value }) => !(delta(value, records[records.length - 1].value) >= threshold)),
  );
}
