import { checkIterable, synchronous } from '../errors/user-results.js';
import type { Key } from '../values/key.js';
import { checkFunction } from './checks.js';
import type { Collector } from './contexts.js';
import { DataStream } from './data-stream.js';
import type {
  BroadcastProcessFunction,
  CoProcessFunction,
  KeyedBroadcastProcessFunction,
  KeyedCoProcessFunction,
  NeedsEmits,
  Returned,
} from './functions.js';
import type { Flow } from './graph.js';
import type { StatefulStream, StateValues } from './job-types.js';
import { addProcess, TWO_INPUTS } from './lower-process.js';
import type { Handler } from './specs.js';
import type { NoState, StateDescriptors, StateSpecs } from './state.js';

/** What two connected streams can do, keyed or not. */
class Connection<In1, In2> {
  /** @internal */
  protected readonly first: Flow;
  /** @internal */
  protected readonly second: Flow;

  /** @internal */
  constructor(first: Flow, second: Flow) {
    this.first = first;
    this.second = second;
  }

  /** Maps each side its own way, into one stream. */
  map<Out>(first: (value: In1) => Out, second: (value: In2) => Out): DataStream<Out> {
    return this.#each([first, second], (result, ctx) => ctx.collect(result));
  }

  /** Turns each record of either side into any number of others, in one stream. */
  flatMap<Out>(first: (value: In1) => Iterable<Out>, second: (value: In2) => Iterable<Out>): DataStream<Out> {
    return this.#each([first, second], (results, ctx) => {
      for (const result of checkIterable(results)) ctx.collect(result);
    });
  }

  #each<Out>(fns: readonly unknown[], emit: (result: unknown, ctx: Collector<unknown>) => void): DataStream<Out> {
    const handlers = fns.map((fn): Handler => {
      const apply = checkFunction('Each argument of map or flatMap on connected streams', fn as Handler);
      return (value, ctx) => emit(synchronous(apply(value)), ctx as Collector<unknown>);
    });
    const flow = this.first.with(this.second);
    return new DataStream(flow.step({ kind: 'process', keyed: false, hooks: {}, handlers, state: {} }, 'connect'));
  }
}

/** Two streams, of any types, on their way into one function. */
export class ConnectedStreams<In1, In2> extends Connection<In1, In2> {
  /** Keys both sides, so that records with equal keys share state and timers. */
  keyBy<K extends Key>(first: (value: In1) => K, second: (value: In2) => K): KeyedConnectedStreams<In1, In2, K>;
  /** Never call this one. It is there to say why the other does not fit. */
  keyBy(
    first: (value: In1) => Key,
    second: { 'a function that gives keys of the same type as the first one does': never },
  ): never;
  keyBy(first: unknown, second: unknown): unknown {
    return new KeyedConnectedStreams(this.first.keyed(first), this.second.keyed(second));
  }

  /** Handles each side's records with a hook of its own. */
  process<Out = NeedsEmits, R extends Returned = undefined>(
    name: string,
    fn: CoProcessFunction<In1, In2, Out, R>,
  ): DataStream<Out> {
    return new DataStream(addProcess(this.first.with(this.second), name, fn, TWO_INPUTS));
  }
}

/** Two keyed streams on their way into one function. */
export class KeyedConnectedStreams<In1, In2, K> extends Connection<In1, In2> {
  /** Handles each side's records with a hook of its own, with shared state and timers. */
  process<State extends StateDescriptors = NoState, Out = NeedsEmits, R extends Returned = undefined>(
    name: string,
    fn: KeyedCoProcessFunction<In1, In2, K, State, Out, R>,
  ): StatefulStream<Out, K, StateValues<State>> {
    return new DataStream(addProcess(this.first.with(this.second), name, fn, TWO_INPUTS));
  }
}

/** A stream that goes to every task. Pass it to `connect`. */
export class BroadcastStream<Rule, Broadcast> {
  /** For the compiler only. */
  declare readonly '~broadcast': [Rule, Broadcast];
  /** @internal */
  readonly flow: Flow;
  /** @internal */
  readonly state: StateSpecs;

  /** @internal */
  constructor(flow: Flow, state: StateSpecs) {
    this.flow = flow;
    this.state = state;
  }
}

/** A stream together with a broadcast one. */
class BroadcastConnection {
  /** @internal */
  protected readonly flow: Flow;
  /** @internal */
  protected readonly state: StateSpecs;

  /** @internal */
  constructor(data: Flow, broadcast: BroadcastStream<unknown, unknown>) {
    this.flow = data.with(broadcast.flow);
    this.state = broadcast.state;
  }
}

/** A stream and a broadcast one on their way into one function. */
export class BroadcastConnectedStream<In, Rule, Broadcast> extends BroadcastConnection {
  /** Handles records with the broadcast state, and broadcast records to change it. */
  process<Out = NeedsEmits, R extends Returned = undefined>(
    name: string,
    fn: BroadcastProcessFunction<In, Rule, Broadcast, Out, R>,
  ): DataStream<Out> {
    return new DataStream(addProcess(this.flow, name, fn, this.state));
  }
}

/** A keyed stream and a broadcast one on their way into one function. */
export class KeyedBroadcastConnectedStream<In, Rule, K, Broadcast> extends BroadcastConnection {
  /** Handles records with their key's state and the broadcast state, and broadcast records to change either. */
  process<State extends StateDescriptors = NoState, Out = NeedsEmits, R extends Returned = undefined>(
    name: string,
    fn: KeyedBroadcastProcessFunction<In, Rule, K, State, Broadcast, Out, R>,
  ): StatefulStream<Out, K, StateValues<State>> {
    return new DataStream(addProcess(this.flow, name, fn, this.state));
  }
}
