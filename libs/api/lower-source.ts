import { JobError } from '../errors/job-error.js';
import { checkChoice, checkFunction, checkSchema, refuse } from './checks.js';
import { checkFormat } from './formats.js';
import type { SourceOptions } from './io-options.js';
import { optionalTimeSpec, unitOf } from './lower-time.js';
import type { SourceSpec } from './specs.js';

/** Those that sources and tables share. */
export const READ_OPTIONS = ['schema', 'format', 'keyFormat', 'bigints', 'select', 'watermarks'] as const;

export function topicSpec<T>(owner: string, options: SourceOptions<T>): SourceSpec {
  const { schema, select, startAt = 'earliest' } = options;
  if (schema !== undefined) checkSchema(`schema of ${owner}`, schema);
  if (startAt !== 'earliest' && startAt !== 'latest' && !(startAt?.getTime?.() >= 0)) {
    refuse(`startAt of ${owner}`, "'earliest', 'latest' or a Date", startAt);
  }
  const origin: SourceSpec['origin'] = {
    kind: 'topic',
    format: checkFormat(`format of ${owner}`, options.format ?? 'json', 'decode'),
    keyFormat: checkFormat(`keyFormat of ${owner}`, options.keyFormat ?? 'text', 'decode'),
    select: select === undefined ? undefined : checkFunction(`select of ${owner}`, select),
    startAt: typeof startAt === 'string' ? startAt : startAt.getTime(),
    bigints: checkChoice(`bigints of ${owner}`, options.bigints ?? false, [true, false]),
    timeUnit: unitOf(owner, options),
  };
  const time = optionalTimeSpec(owner, options);
  return {
    kind: 'source',
    origin,
    schema,
    time,
    loadFirst: loadsFirst(owner, options),
    upstream: followsUpstream(owner, options),
  };
}

export function loadsFirst(owner: string, { loadFirst }: { loadFirst?: boolean }): boolean | undefined {
  return loadFirst === undefined ? undefined : checkChoice(`loadFirst of ${owner}`, loadFirst, [true, false]);
}

function followsUpstream<T>(owner: string, options: SourceOptions<T>): boolean {
  if (options.watermarks === undefined) return false;
  checkChoice(`watermarks of ${owner}`, options.watermarks, ['upstream']);
  if (options.timestamp === undefined) throw new JobError(`${owner} has watermarks, which needs a timestamp function.`);
  const own = (['idleAfter', 'advanceAfter'] as const).find((name) => options[name] !== undefined);
  if (own !== undefined)
    throw new JobError(`${owner} takes its watermarks from upstream, so ${own} belongs in that job.`);
  return true;
}
