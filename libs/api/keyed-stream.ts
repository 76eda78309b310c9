import { synchronous } from '../errors/user-results.js';
import { keyId, keyOf } from '../values/key.js';
import type { AggregateFunction, ReduceFunction } from './aggregate.js';
import type { WindowAssigner } from './assigners.js';
import { checkFunction, refuse } from './checks.js';
import { BroadcastStream, KeyedBroadcastConnectedStream, KeyedConnectedStreams } from './connected-streams.js';
import { DataStream } from './data-stream.js';
import type { KeyedProcessFunction, NeedsEmits, Returned } from './functions.js';
import type { Flow } from './graph.js';
import { IntervalJoin } from './interval-join.js';
import type { StatefulStream, StateValues } from './job-types.js';
import { addProcess, ONE_INPUT } from './lower-process.js';
import { typed } from './side-output.js';
import { addDelivery, type SinkToOptions, type Writer } from './sink-to.js';
import type { Handler } from './specs.js';
import { aggregatingState, type NoState, reducingState, type StateDescriptors } from './state.js';
import { Table } from './table.js';
import type { RowChange } from './table-operators.js';
import { countWindowed, type WindowedStream, type WindowOptions, windowed } from './windowed-stream.js';

/** A stream whose records are grouped by a key of type `K`. */
export class KeyedStream<out T, K> {
  /** @internal */
  readonly flow: Flow;

  /** @internal */
  constructor(flow: Flow) {
    this.flow = flow;
  }

  /** Handles each record with its key's state and timers. `name` identifies that state across deployments. */
  process<State extends StateDescriptors = NoState, Out = NeedsEmits, R extends Returned = undefined>(
    name: string,
    fn: KeyedProcessFunction<T, K, State, Out, R>,
  ): StatefulStream<Out, K, StateValues<State>> {
    return new DataStream(addProcess(this.flow, name, fn, ONE_INPUT));
  }

  /** For each record, emits the reduction of all that its key has had so far. */
  reduce(name: string, reduce: ReduceFunction<T>): StatefulStream<T, K, { reduced?: T }> {
    return this.process(name, {
      emits: typed<T>(),
      state: { reduced: reducingState(reduce) },
      processElement(value, ctx) {
        ctx.state.reduced.add(value);
        ctx.collect(ctx.state.reduced.get() as T);
      },
    });
  }

  /** For each record, emits the aggregate of all that its key has had so far, as it is or as `finish` makes it. */
  aggregate<Acc, Result = Acc, Out = Result>(
    name: string,
    aggregate: AggregateFunction<T, Acc, Result>,
    finish?: (result: Result, info: { readonly key: K }) => Out,
  ): StatefulStream<Out, K, { aggregated?: Result }> {
    if (finish !== undefined) checkFunction(`The last argument of ${name}`, finish);
    return this.process(name, {
      emits: typed<Out>(),
      state: { aggregated: aggregatingState(aggregate) },
      processElement(value, ctx) {
        ctx.state.aggregated.add(value);
        const result = ctx.state.aggregated.get() as Result;
        ctx.collect(finish ? synchronous(finish(result, ctx)) : (result as unknown as Out));
      },
    });
  }

  /** The table that has each key's latest record as its row. */
  toTable(): Table<K, T> {
    const { select } = this.flow.links[0].route as { select: Handler };
    const fn = (row: unknown): RowChange => ({ key: keyOf(keyId(synchronous(select(row)))), row });
    return new Table(this.flow.routed({ kind: 'forward' }).each({ kind: 'map', fn }, 'toTable'));
  }

  /** Writes the records to anything, once they are committed, and each key's in their order. */
  sinkTo(name: string, writer: Writer<T>, options: SinkToOptions = {}): void {
    addDelivery(this.flow, name, writer, options);
  }

  /** Groups each key's records into windows. */
  window(assigner: WindowAssigner<T>, options: WindowOptions<T> = {}): WindowedStream<T, K> {
    return windowed(this.flow, assigner, options);
  }

  /** Fires for every `size` records of a key; with `slide`, every `slide` records with the last `size`. */
  countWindow(size: number, slide?: number): WindowedStream<T, K> {
    return countWindowed(this.flow, size, slide);
  }

  /** Pairs this stream with another keyed one, or with a broadcast one, for a function that handles both. */
  connect<Other>(other: KeyedStream<Other, K>): KeyedConnectedStreams<T, Other, K>;
  /** Pairs this stream with a broadcast one, for a function that handles both. */
  connect<Rule, Broadcast>(
    other: BroadcastStream<Rule, Broadcast>,
  ): KeyedBroadcastConnectedStream<T, Rule, K, Broadcast>;
  /** Never call this one. It is there to say why the others do not fit. */
  connect(other: {
    'a broadcast stream, or a keyed stream whose keys have the same type as those of this one': never;
  }): never;
  connect(other: unknown): unknown {
    if (other instanceof BroadcastStream) return new KeyedBroadcastConnectedStream(this.flow, other);
    return new KeyedConnectedStreams(this.flow, keyedFlowOf('connect on a keyed stream', other));
  }

  /** Pairs records of two streams that share a key and are near each other in event time. */
  intervalJoin<Right>(right: KeyedStream<Right, K>): IntervalJoin<T, Right, K> {
    return new IntervalJoin(this.flow.with(keyedFlowOf('intervalJoin', right)));
  }
}

function keyedFlowOf(method: string, stream: unknown): Flow {
  return stream instanceof KeyedStream ? stream.flow : refuse(`The argument of ${method}`, 'a keyed stream', stream);
}
