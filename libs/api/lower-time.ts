import { JobError } from '../errors/job-error.js';
import { checkChoice, checkFunction } from './checks.js';
import type { TimeUnit } from './duration.js';
import { type Duration, toMillis } from './duration.js';
import type { SourceTimeOptions } from './io-options.js';
import type { Handler, TimeSpec } from './specs.js';

export const TIME_OPTIONS = [
  'timestamp',
  'timeUnit',
  'outOfOrderness',
  'idleAfter',
  'advanceAfter',
  'maxAhead',
] as const;

export function unitOf(owner: string, { timeUnit = 'ms' }: { timeUnit?: TimeUnit }): TimeUnit {
  return checkChoice(`timeUnit of ${owner}`, timeUnit, ['s', 'ms', 'us', 'ns']);
}

export function timeSpec<T>(owner: string, options: SourceTimeOptions<T>): TimeSpec {
  const optional = (name: string, duration: Duration | undefined): number =>
    duration === undefined ? Infinity : toMillis(`${name} of ${owner}`, duration);
  return {
    timestamp: checkFunction(`timestamp of ${owner}`, options.timestamp as Handler),
    unit: unitOf(owner, options),
    outOfOrderness: toMillis(`outOfOrderness of ${owner}`, options.outOfOrderness ?? 0),
    idleAfter: optional('idleAfter', options.idleAfter),
    advanceAfter: optional('advanceAfter', options.advanceAfter),
    maxAhead: optional('maxAhead', options.maxAhead),
  };
}

export function optionalTimeSpec<T>(owner: string, options: SourceTimeOptions<T>): TimeSpec | undefined {
  if (options.timestamp !== undefined) return timeSpec(owner, options);
  const needless = TIME_OPTIONS.find((name) => name !== 'timeUnit' && options[name] !== undefined);
  if (needless !== undefined) throw new JobError(`${owner} has ${needless}, which needs a timestamp function.`);
  return undefined;
}
