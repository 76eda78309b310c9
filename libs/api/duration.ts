import { refuse } from './checks.js';

/** Milliseconds, or a number with a unit: `'250ms'`, `'10s'`, `'5m'`, `'1.5h'`, `'7d'`. */
export type Duration = number | `${number}${'ms' | 's' | 'm' | 'h' | 'd'}`;

/** Seconds, milliseconds, microseconds or nanoseconds since the epoch. */
export type TimeUnit = 's' | 'ms' | 'us' | 'ns';

const UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

export function toMillis(what: string, duration: Duration, least = 0): number {
  const parts = typeof duration === 'string' ? /^(-?\d+(?:\.\d+)?)(ms|s|m|h|d)$/.exec(duration) : null;
  const millis = parts === null ? duration : Number((Number(parts[1]) * UNITS[parts[2]]).toFixed(3));
  if (typeof millis !== 'number' || !Number.isSafeInteger(millis)) {
    return refuse(what, "whole milliseconds or a duration such as '10s'", duration);
  }
  return millis >= least ? millis : refuse(what, `at least ${least} ms`, duration);
}
