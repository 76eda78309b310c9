import { JobError } from '../errors/job-error.js';
import type { Key } from '../values/key.js';
import type { WindowAssigner } from './assigners.js';
import { checkChoice, checkCount, checkFunction, checkName, checkOptions, refuse } from './checks.js';
import { BroadcastConnectedStream, BroadcastStream, ConnectedStreams } from './connected-streams.js';
import { toMillis } from './duration.js';
import { checkFormat } from './formats.js';
import type { NeedsEmits, ProcessFunction, Returned } from './functions.js';
import { Flow, type Node } from './graph.js';
import type { AsyncOptions, SinkOptions, WatermarkOptions } from './io-options.js';
import type { StatefulStream } from './job-types.js';
import { KeyedStream } from './keyed-stream.js';
import { addProcess, ONE_INPUT, tagName } from './lower-process.js';
import { timeSpec } from './lower-time.js';
import { checkOnError, type OnError } from './on-error.js';
import type { SideOutput } from './side-output.js';
import { addDelivery, type SinkToOptions, type Writer } from './sink-to.js';
import type { AsyncSpec, Handler, SinkSpec } from './specs.js';
import { type StateDescriptor, stateSpecs } from './state.js';
import type { ReadonlyMapState } from './state-handles.js';
import { changesOf, type Table } from './table.js';
import { addLookup, type LookupOptions } from './table-operators.js';
import { type TwoStreams, twoStreams } from './window-join.js';
import { countWindowed, type WindowedStream, type WindowOptions, windowed } from './windowed-stream.js';

/** A stream of records of type `T`. Each method adds to the job, and a stream can be used any number of times. */
export class DataStream<out T> {
  /** For the compiler only. */
  declare readonly '~record'?: T;
  /** @internal */
  readonly flow: Flow;

  /** @internal */
  constructor(flow: Flow) {
    this.flow = flow;
  }

  /** Turns each record into one other. */
  map<Out>(fn: (value: T) => Out): DataStream<Out> {
    return this.#simple('map', fn);
  }

  /** Keeps the records for which `keep` is true. */
  filter<Kept extends T>(keep: (value: T) => value is Kept): DataStream<Kept>;
  /** Keeps the records for which `keep` is true. */
  filter(keep: (value: T) => boolean): DataStream<T>;
  filter(keep: (value: T) => boolean): DataStream<T> {
    return this.#simple('filter', keep);
  }

  /** Turns each record into any number of others. */
  flatMap<Out>(fn: (value: T) => Iterable<Out>): DataStream<Out> {
    return this.#simple('flatMap', fn);
  }

  /** Like `map`, for a function that returns a promise. Order is kept. `signal` aborts when a try times out. */
  mapAsync<Out>(fn: (value: T, signal: AbortSignal) => Promise<Out>, options: AsyncOptions<T> = {}): DataStream<Out> {
    checkOptions('mapAsync', options, ['key', 'concurrency', 'timeout', 'retries', 'retryDelay']);
    const spec: AsyncSpec = {
      kind: 'mapAsync',
      fn: checkFunction('The function of mapAsync', fn as AsyncSpec['fn']),
      key: options.key && checkFunction('key of mapAsync', options.key as Handler),
      concurrency: checkCount('concurrency of mapAsync', options.concurrency ?? 16),
      timeout: toMillis('timeout of mapAsync', options.timeout ?? '30s', 1),
      retries: checkCount('retries of mapAsync', options.retries ?? 0, 0),
      retryDelay: toMillis('retryDelay of mapAsync', options.retryDelay ?? 100),
    };
    return new DataStream(this.flow.step(spec));
  }

  /** Handles each record with access to its timestamp, the watermark and side outputs. */
  process<Out = NeedsEmits, R extends Returned = undefined>(
    name: string,
    fn: ProcessFunction<T, Out, R>,
  ): DataStream<Out> {
    return new DataStream(addProcess(this.flow, name, fn, ONE_INPUT));
  }

  /** Gives records new timestamps, and replaces the watermarks with ones that follow those. */
  assignTimestampsAndWatermarks(options: WatermarkOptions<T>): DataStream<T> {
    const owner = 'assignTimestampsAndWatermarks';
    checkOptions(owner, options, ['timestamp', 'timeUnit', 'outOfOrderness', 'idleAfter']);
    return new DataStream(this.flow.step({ kind: 'watermarks', time: timeSpec(owner, options) }, owner));
  }

  /**
   * Says what happens when the operator that made this stream throws, or a key selector before it does. With
   * `'dead-letter'`, the call is undone and its record goes to the dead letters.
   */
  onError(onError: OnError): this {
    const maker = this.#maker('onError');
    maker.onError = checkOnError(maker.name, onError);
    return this;
  }

  /** Gives the earlier name of the source or operator that made this stream, so that a rename keeps its state. */
  formerly(name: string): this {
    this.flow.graph.setFormerName(this.#maker('formerly'), name);
    return this;
  }

  /**
   * Emits what `join` makes of each record and the table's row for its `key`, which is undefined if there is none. That is
   * the latest row, or with `asOf` the one that held at the record's event time.
   */
  lookup<K, Row, Out>(
    name: string,
    table: Table<K, Row>,
    key: (value: T) => NoInfer<K> | null | undefined,
    join: (value: T, row: Row | undefined) => Out,
    options: LookupOptions<T> = {},
  ): StatefulStream<Out, K, { row?: Row }> {
    return new DataStream(
      addLookup(name, this.flow, changesOf('lookup', table), key as Handler, join as Handler, options),
    );
  }

  /** Sends all records with one key to one task, which can then keep state and timers for it. */
  keyBy<K extends Key>(key: (value: T) => K): KeyedStream<T, K> {
    return new KeyedStream(this.flow.keyed(key));
  }

  /** Windows the whole stream, in one task. */
  windowAll(assigner: WindowAssigner<T>, options: WindowOptions<T> = {}): WindowedStream<T, undefined> {
    return windowed(this.flow.routed({ kind: 'single' }), assigner, options);
  }

  /** Windows the whole stream by count, in one task. See `KeyedStream.countWindow`. */
  countWindowAll(size: number, slide?: number): WindowedStream<T, undefined> {
    return countWindowed(this.flow.routed({ kind: 'single' }), size, slide);
  }

  /** Merges streams of one type. The watermark is the lowest of theirs. */
  union(...others: DataStream<T>[]): DataStream<T> {
    const links = [this, ...others].flatMap((stream) => flowOf('union', stream).links);
    return new DataStream(new Flow(this.flow.graph, links));
  }

  /** Pairs this stream with one of any type, or with a broadcast one, for a function that handles both. */
  connect<Other>(other: DataStream<Other>): ConnectedStreams<T, Other>;
  /** Pairs this stream with a broadcast one, for a function that handles both. */
  connect<Rule, Broadcast>(other: BroadcastStream<Rule, Broadcast>): BroadcastConnectedStream<T, Rule, Broadcast>;
  connect(other: DataStream<unknown> | BroadcastStream<unknown, unknown>): unknown {
    if (other instanceof BroadcastStream) return new BroadcastConnectedStream(this.flow, other);
    return new ConnectedStreams(this.flow, flowOf('connect on an unkeyed stream', other));
  }

  /** Sends every record to every task of the function that it is connected to, which keeps `state` from them. */
  broadcast<Broadcast extends Record<string, StateDescriptor<ReadonlyMapState<unknown, unknown>>>>(
    state: Broadcast,
  ): BroadcastStream<T, Broadcast> {
    const specs = stateSpecs('broadcast', state, 'broadcast state');
    if (Object.values(specs).some(({ kind }) => kind !== 'map'))
      throw new JobError('Broadcast state must be made by mapState().');
    return new BroadcastStream(this.flow.routed({ kind: 'broadcast' }), specs);
  }

  /** Pairs the records of two streams that share a key and a window. */
  join<Right>(right: DataStream<Right>): TwoStreams<T, Right, 'join'> {
    return twoStreams(this.flow, flowOf('join', right), 'join');
  }

  /** Groups the records of two streams that share a key and a window, even where one side has none. */
  coGroup<Right>(right: DataStream<Right>): TwoStreams<T, Right, 'coGroup'> {
    return twoStreams(this.flow, flowOf('coGroup', right), 'coGroup');
  }

  /** What the operator that made this stream sends to `tag`. */
  getSideOutput<Side>(tag: SideOutput<Side>): DataStream<Side> {
    const name = tagName(tag) as string;
    const [{ from, tag: taken }, ...others] = this.flow.links;
    if (others.length > 0 || taken !== undefined || !from.named || from.spec.kind === 'source') {
      throw new JobError(`Call getSideOutput(${name}) directly on what process(), a window or a join returned.`);
    }
    from.sideOutputs.add(name);
    return new DataStream(Flow.from(this.flow.graph, from, name));
  }

  /** An output of the job. Whoever runs the job says which topic or file it is. */
  sink<Value = T>(name: string, options: SinkOptions<T, Value> = {}): void {
    const owner = `sink ${checkName('a sink', name)}`;
    checkOptions(owner, options, [
      'format',
      'key',
      'keyFormat',
      'value',
      'bigints',
      'headers',
      'compression',
      'onError',
    ]);
    for (const part of ['key', 'value', 'headers'] as const)
      if (options[part]) checkFunction(`${part} of ${owner}`, options[part]);
    for (const part of ['format', 'keyFormat'] as const)
      if (options[part]) checkFormat(`${part} of ${owner}`, options[part], 'encode');
    if (options.bigints) checkChoice(`bigints of ${owner}`, options.bigints, ['string', 'number']);
    if (options.compression)
      checkChoice(`compression of ${owner}`, options.compression, ['gzip', 'snappy', 'lz4', 'zstd']);
    this.flow.finish(
      { ...options, kind: 'sink', output: name } as SinkSpec,
      owner,
      checkOnError(owner, options.onError),
    );
  }

  /**
   * Writes the records to anything, once they are committed. The results of one key, or the records of one source
   * partition, are written in their order. To have another key's in order, call `keyBy` first.
   */
  sinkTo(name: string, writer: Writer<T>, options: SinkToOptions = {}): void {
    addDelivery(this.flow.routed({ kind: 'origin' }), name, writer, options);
  }

  /** Prints each record as JSON, after `label> ` if there is a label. A restart can print a record again. */
  print(label?: string, options: { to?: 'stdout' | 'stderr' } = {}): void {
    checkOptions('print', options, ['to']);
    if (label !== undefined && typeof label !== 'string') refuse('The label of print', 'a string', label);
    const to = checkChoice('to of print', options.to ?? 'stdout', ['stdout', 'stderr'] as const);
    this.flow.finish({ kind: 'print', label, to }, 'print');
  }

  #maker(method: string): Node {
    const [{ from, tag }, ...others] = this.flow.links;
    if (others.length > 0 || tag !== undefined)
      throw new JobError(`Call ${method} directly on what a source or an operator returned.`);
    return from;
  }

  #simple<Out>(kind: 'map' | 'filter' | 'flatMap', fn: (value: T) => unknown): DataStream<Out> {
    return new DataStream(this.flow.step({ kind, fn: checkFunction(`The argument of ${kind}`, fn as Handler) }));
  }
}

function flowOf(method: string, stream: unknown): Flow {
  return stream instanceof DataStream ? stream.flow : refuse(`The argument of ${method}`, 'an unkeyed stream', stream);
}
