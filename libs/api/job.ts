import { JobError } from '../errors/job-error.js';
import { copy } from '../values/copy.js';
import { checkChoice, checkFunction, checkName, checkOptions, refuse } from './checks.js';
import { DataStream } from './data-stream.js';
import { checkFormat } from './formats.js';
import { Flow, Graph } from './graph.js';
import type { SourceFunction, SourceOptions, SourceTimeOptions } from './io-options.js';
import { optionalTimeSpec, TIME_OPTIONS, unitOf } from './lower-time.js';
import { checkOnError, checkShare, type JobOptions } from './on-error.js';
import type { SourceSpec } from './specs.js';

/** A finished job: the default export of a job file. */
export interface Job {
  /** The default prefix of its topics, groups and keys. */
  readonly name: string;
  /** @internal */
  readonly graph: Graph;
  /** @internal */
  readonly options?: JobOptions;
}

/** Where a job's streams start. */
export class JobBuilder {
  readonly #graph: Graph;

  /** @internal */
  constructor(graph: Graph) {
    this.#graph = graph;
  }

  /** An input of the job. Whoever runs the job says which topic, file or socket it is. */
  source<T = unknown>(name: string, options: SourceOptions<T> = {}): DataStream<T> {
    const owner = `source ${name}`;
    checkOptions(owner, options, ['schema', 'format', 'keyFormat', 'bigints', 'select', 'startAt', ...TIME_OPTIONS]);
    const { schema, select, startAt = 'earliest' } = options;
    if (schema !== undefined && typeof schema?.['~standard']?.validate !== 'function') {
      refuse(`schema of ${owner}`, 'a Standard Schema, such as one made with zod', schema);
    }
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
    return this.#add(name, { kind: 'source', origin, schema, time: optionalTimeSpec(owner, options) });
  }

  /** A stream of the given values, which ends after the last. */
  fromData<T>(name: string, values: Iterable<T>, options: SourceTimeOptions<T> = {}): DataStream<T> {
    if (typeof values?.[Symbol.iterator] !== 'function') refuse(`The values of source ${name}`, 'iterable', values);
    const list = copy([...values]);
    async function* generate(taken: number | undefined): AsyncIterable<{ value: T; cursor: number }> {
      for (let at = taken ?? 0; at < list.length; at++) yield { value: list[at], cursor: at + 1 };
    }
    return this.#generated(name, generate, true, options);
  }

  /** A stream from an async generator of your own, run by one task. It ends when the generator returns. */
  fromGenerator<T, Cursor>(
    name: string,
    generate: SourceFunction<T, Cursor>,
    options: SourceTimeOptions<T> = {},
  ): DataStream<T> {
    return this.#generated(name, checkFunction(`The generator of source ${name}`, generate), false, options);
  }

  #generated<T, C>(
    name: string,
    fn: SourceFunction<T, C>,
    finite: boolean,
    options: SourceTimeOptions<T>,
  ): DataStream<T> {
    checkOptions(`source ${name}`, options, TIME_OPTIONS);
    const origin = { kind: 'generator', generate: fn as SourceFunction<unknown, unknown>, finite } as const;
    return this.#add(name, {
      kind: 'source',
      origin,
      schema: undefined,
      time: optionalTimeSpec(`source ${name}`, options),
    });
  }

  #add<T>(name: string, spec: SourceSpec): DataStream<T> {
    return new DataStream(Flow.from(this.#graph, this.#graph.add(checkName('a source', name), true, spec, [])));
  }
}

/**
 * Defines a job. `build` runs at once and only describes the streams; nothing is read until the job is run.
 *
 * @example
 * const shout = defineJob('shout', (job) => {
 *   job.source('lines').map((line) => String(line).toUpperCase()).sink('loud');
 * });
 */
export function defineJob(name: string, build: (job: JobBuilder) => void, options: JobOptions = {}): Job {
  checkName('a job', name);
  checkOptions(`job ${name}`, options, ['onError', 'maxErrorShare']);
  checkOnError(`job ${name}`, options.onError);
  checkShare(`maxErrorShare of job ${name}`, options.maxErrorShare ?? 0);
  const graph = new Graph();
  const result: unknown = checkFunction('The second argument of defineJob', build)(new JobBuilder(graph));
  if (result instanceof Promise)
    throw new JobError(`Job ${name} is built by an async function. Await what it needs before defineJob.`);
  return { name, graph, options };
}
