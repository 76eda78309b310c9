import type {
  BroadcastContext,
  JoinContext,
  KeyedBroadcastContext,
  KeyedContext,
  ProcessContext,
  ReadsBroadcast,
  TaskContext,
  TimerContext,
  WindowContext,
} from './contexts.js';
import type { SideOutput, Typed } from './side-output.js';
import type { NoState } from './state.js';

/** Any value but null and undefined. Its name is what the compiler shows to whoever uses a field of one. */
// biome-ignore lint/complexity/noBannedTypes: with null and undefined, only this type takes all that unknown does
type UnknownUntilProcessHasEmits = {};

/** The same as `unknown`: what a process function emits, unless it has `emits: typed<MyRecord>()`. */
export type NeedsEmits = UnknownUntilProcessHasEmits | null | undefined;

/** A promise if a hook returns one, and otherwise this whole type. */
export type Returned = PromiseLike<unknown> | undefined;

/** What a hook may return, which is anything but a promise. */
type Synchronous<R> = [R] extends [never]
  ? // biome-ignore lint/suspicious/noConfusingVoidType: that is what a hook with a declared type returns
    void
  : undefined extends R
    ? // biome-ignore lint/suspicious/noConfusingVoidType: a hook that returns nothing must not decide R
      R | NeedsEmits | void
    : 'no promise: this hook must be synchronous, so use mapAsync or sinkTo';

/** What every process function may have. */
export interface RichFunction<Out> {
  /** The type of the main output: `typed<MyRecord>()`. */
  readonly emits?: Typed<Out>;
  /** The side outputs that the function writes to. */
  readonly sideOutputs?: readonly { readonly name: string }[];
  /** Called each time a task starts, before its first record. The tasks of one process share the function. */
  open?(task: TaskContext): void | Promise<void>;
  /** Called when a task stops, unless its process is killed. */
  close?(task: TaskContext): void | Promise<void>;
}

/** A function on a stream that has no key. */
interface Unkeyed<Out> extends RichFunction<Out> {
  /** Only a keyed stream has state: call `keyBy` first. */
  readonly state?: never;
  /** Only a keyed stream has timers: call `keyBy` first. */
  readonly onTimer?: never;
}

/** A function that can keep state for each key. */
interface Stateful<State, Out> extends RichFunction<Out> {
  /** The state that each key has, by name. */
  readonly state?: State;
}

/** A function with state and timers. */
interface Keyed<In, K, State, Out, R> extends Stateful<State, Out> {
  /** Holds each record until the watermark reaches it, so that records and timers come in event-time order. */
  readonly ordered?: boolean;
  /** With `ordered`: takes the records that arrive when the watermark has already reached them. */
  readonly late?: SideOutput<In>;
  /** Called when a timer fires, with its key as the current one. */
  onTimer?(time: number, ctx: TimerContext<K, State, Out>): Synchronous<R>;
}

/** Handles each record of an unkeyed stream. */
export interface ProcessFunction<In, Out, R = never> extends Unkeyed<Out> {
  /** Called for each record. */
  processElement(value: In, ctx: ProcessContext<Out>): Synchronous<R>;
}

/** Handles each record of a keyed stream, with state and timers. */
export interface KeyedProcessFunction<In, K, State, Out, R = never> extends Keyed<In, K, State, Out, R> {
  /** Called for each record. */
  processElement(value: In, ctx: KeyedContext<K, State, Out>): Synchronous<R>;
}

/** Handles the records of two connected streams. */
export interface CoProcessFunction<In1, In2, Out, R = never> extends Unkeyed<Out> {
  /** Called for each record of the first stream. */
  processElement1(value: In1, ctx: ProcessContext<Out>): Synchronous<R>;
  /** Called for each record of the second stream. */
  processElement2(value: In2, ctx: ProcessContext<Out>): Synchronous<R>;
}

/** Handles the records of two keyed streams, which share state and timers. */
export interface KeyedCoProcessFunction<In1, In2, K, State, Out, R = never> extends Keyed<In1 | In2, K, State, Out, R> {
  /** Called for each record of the first stream. */
  processElement1(value: In1, ctx: KeyedContext<K, State, Out>): Synchronous<R>;
  /** Called for each record of the second stream. */
  processElement2(value: In2, ctx: KeyedContext<K, State, Out>): Synchronous<R>;
}

/** Handles a stream together with a broadcast one. */
export interface BroadcastProcessFunction<In, Rule, Broadcast, Out, R = never> extends Unkeyed<Out> {
  /** Called for each record. */
  processElement(value: In, ctx: ProcessContext<Out> & ReadsBroadcast<Broadcast>): Synchronous<R>;
  /** Runs in every task. */
  processBroadcastElement(value: Rule, ctx: BroadcastContext<Broadcast, Out>): Synchronous<R>;
}

/** Handles a keyed stream together with a broadcast one. */
export interface KeyedBroadcastProcessFunction<In, Rule, K, State, Broadcast, Out, R = never>
  extends Stateful<State, Out> {
  /** Called for each record. */
  processElement(value: In, ctx: KeyedContext<K, State, Out> & ReadsBroadcast<Broadcast>): Synchronous<R>;
  /** Runs in every task. */
  processBroadcastElement(value: Rule, ctx: KeyedBroadcastContext<K, State, Broadcast, Out>): Synchronous<R>;
  /** Called when a timer fires, with its key as the current one. */
  onTimer?(time: number, ctx: TimerContext<K, State, Out> & ReadsBroadcast<Broadcast>): Synchronous<R>;
}

/** Handles each pair of an interval join. */
export interface ProcessJoinFunction<Left, Right, K, Out, R = never> extends RichFunction<Out> {
  /** Called for each pair. */
  processElement(left: Left, right: Right, ctx: JoinContext<K, Out>): Synchronous<R>;
}

/** Handles each firing of a window, keyed or not. */
export interface ProcessWindowFunction<In, K, State = NoState, WindowState = NoState, Out = unknown, R = never>
  extends Stateful<State, Out> {
  /** The state that each key has in each window, by name. Session windows cannot have any. */
  readonly windowState?: WindowState;
  /** `values` is the window's records, or the one result of its `reduce` or `aggregate`. */
  process(values: In[], ctx: WindowContext<K, State, WindowState, Out>): Synchronous<R>;
}
