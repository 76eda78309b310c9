import type { StandardSchemaV1 } from '@standard-schema/spec';
import { JobError } from '../errors/job-error.js';
import { copy } from '../values/copy.js';
import type { Key } from '../values/key.js';
import { checkFunction, checkName, checkOptions, checkSchema, refuse } from './checks.js';
import { DataStream } from './data-stream.js';
import { Flow, Graph } from './graph.js';
import type { SourceFunction, SourceOptions, SourceTimeOptions, TableOptions } from './io-options.js';
import { loadsFirst, READ_OPTIONS, topicSpec } from './lower-source.js';
import { optionalTimeSpec, TIME_OPTIONS } from './lower-time.js';
import { checkOnError, checkShare, type JobOptions } from './on-error.js';
import type { Handler, SourceSpec } from './specs.js';
import { Table } from './table.js';

/** A finished job: the default export of a job file. `Parts` is what its `build` returns, and `Params` what it is given. */
export interface Job<Parts = unknown, Params = unknown> {
  /** For the compiler only. */
  readonly '~types'?: { parts: Parts; params: Params };
  /** The default prefix of its topics, groups and keys. */
  readonly name: string;
  /** @internal */
  readonly graph: Graph;
  /** @internal */
  readonly options?: JobOptions;
  /** @internal Of a job with parameters, whose own graph is empty. */
  readonly declared?: { readonly schema: StandardSchemaV1; build(params: unknown): Job };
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
    checkOptions(owner, options, [...READ_OPTIONS, 'startAt', 'loadFirst', ...TIME_OPTIONS]);
    return this.#add(name, topicSpec(owner, options));
  }

  /**
   * An input that is the latest row for each key, as a compacted topic or change data is. It is loaded before any stream
   * that it meets is read.
   */
  table<Row, K extends Key>(name: string, options: TableOptions<Row, K>): Table<K, Row> {
    const owner = `table ${name}`;
    checkOptions(owner, options, [
      ...READ_OPTIONS,
      'key',
      'deletedKey',
      'timestamp',
      'timeUnit',
      'outOfOrderness',
      'idleAfter',
    ]);
    const { key, deletedKey, timestamp, watermarks } = options;
    const idleAfter = options.idleAfter ?? (timestamp && !watermarks ? '5s' : undefined);
    const table = {
      key: checkFunction(`key of ${owner}`, key as Handler),
      deletedKey: deletedKey && checkFunction(`deletedKey of ${owner}`, deletedKey),
    };
    const spec = topicSpec(owner, { ...options, idleAfter, loadFirst: true } as SourceOptions<Row>);
    const { flow } = this.#add(name, { ...spec, table });
    return new Table(flow.step({ kind: 'flatMap', fn: (changes) => changes }, 'table'), [[flow.links[0].from, '']]);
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
    checkOptions(`source ${name}`, options, ['loadFirst', ...TIME_OPTIONS]);
    const origin = { kind: 'generator', generate: fn as SourceFunction<unknown, unknown>, finite } as const;
    return this.#add(name, {
      kind: 'source',
      origin,
      schema: undefined,
      time: optionalTimeSpec(`source ${name}`, options),
      loadFirst: loadsFirst(`source ${name}`, options),
    });
  }

  #add<T>(name: string, spec: SourceSpec): DataStream<T> {
    return new DataStream(Flow.from(this.#graph, this.#graph.add(checkName('a source', name), true, spec, [])));
  }
}

/**
 * Defines a job. `build` runs at once and only describes the streams; nothing is read until the job is run. A job with
 * `params` is built once they are known. If `build` returns streams and tables by their names, tests and `openState` know
 * their types.
 *
 * @example
 * const shout = defineJob('shout', (job) => {
 *   job.source('lines').map((line) => String(line).toUpperCase()).sink('loud');
 * });
 */
export function defineJob<Parts = unknown, Params = undefined, Given = unknown>(
  name: string,
  build: (job: JobBuilder, params: Params) => Parts,
  options: JobOptions & { params?: StandardSchemaV1<Given, Params> } = {},
): Job<Parts, Given> {
  checkName('a job', name);
  checkFunction('The second argument of defineJob', build);
  checkOptions(`job ${name}`, options, ['onError', 'maxErrorShare', 'params']);
  checkOnError(`job ${name}`, options.onError);
  checkShare(`maxErrorShare of job ${name}`, options.maxErrorShare ?? 0);
  const built = (params: unknown): Job<Parts, Given> => {
    const graph = new Graph();
    if (build(new JobBuilder(graph), params as Params) instanceof Promise)
      throw new JobError(`Job ${name} is built by an async function. Await what it needs before defineJob.`);
    return { name, graph, options };
  };
  if (options.params === undefined) return built(undefined);
  const schema = checkSchema(`params of job ${name}`, options.params);
  return { name, graph: new Graph(), options, declared: { schema, build: built } };
}
