import type { SideOutput } from './side-output.js';
import type { Handles, StateDescriptor } from './state.js';
import type { MapState, ReadonlyMapState } from './state-handles.js';

/** Which task a function is running in. */
export interface TaskContext {
  /** The job's name. */
  readonly job: string;
  /** The name of the task's stage. */
  readonly stage: string;
  /** The name that the function was given in the job. */
  readonly operator: string;
  /** This task's number, from 0. */
  readonly partition: number;
  /** How many tasks the stage has. */
  readonly partitions: number;
}

/** The two clocks, which any process function can read. */
export interface TimeService {
  /** In milliseconds; `-Infinity` until event time has started. */
  currentWatermark(): number;
  /** The wall clock, in milliseconds. */
  currentProcessingTime(): number;
}

/** Timers of the current key. A key has at most one timer for each domain and time. */
export interface TimerService extends TimeService {
  /** Fires when the watermark reaches `time`; if it already has, when it next rises. */
  registerEventTimeTimer(time: number | Date): void;
  /** Fires when the wall clock has passed `time`. */
  registerProcessingTimeTimer(time: number | Date): void;
  /** Cancels the timer at `time`, if there is one. */
  deleteEventTimeTimer(time: number | Date): void;
  /** Cancels the timer at `time`, if there is one. */
  deleteProcessingTimeTimer(time: number | Date): void;
}

/** Where a function's results go. */
export interface Collector<Out> {
  /** Emits a record to the main output. */
  collect(value: Out): void;
  /** Emits a record to a side output that the function lists in `sideOutputs`. */
  output<T>(tag: SideOutput<T>, value: NoInfer<T>): void;
}

/** The context of an unkeyed process function. */
export interface ProcessContext<Out> extends Collector<Out> {
  /** The record's event time in milliseconds, if it has one. */
  readonly timestamp: number | undefined;
  /** The watermark and the wall clock. */
  readonly timers: TimeService;
}

/** The context of a keyed process function. */
export interface KeyedContext<K, State, Out> extends ProcessContext<Out> {
  /** The current key. */
  readonly key: K;
  /** The current key's state, by the names that the function declares. */
  readonly state: Handles<State>;
  /** The clocks, and the current key's timers. */
  readonly timers: TimerService;
}

/** The context of `onTimer`. */
export interface TimerContext<K, State, Out> extends KeyedContext<K, State, Out> {
  /** The timer's time. */
  readonly timestamp: number;
  /** Which clock the timer follows. */
  readonly timeDomain: 'event' | 'processing';
}

/** What a hook that is not the broadcast one sees of the broadcast state. */
export interface ReadsBroadcast<Broadcast> {
  /** Read-only here, so that every task holds the same. */
  readonly broadcastState: {
    readonly [Name in keyof Broadcast]: Broadcast[Name] extends StateDescriptor<MapState<infer K, infer V>>
      ? ReadonlyMapState<K, V>
      : never;
  };
}

/** The context of `processBroadcastElement`. */
export interface BroadcastContext<Broadcast, Out> extends ProcessContext<Out> {
  /** The broadcast state, which only this hook can change. */
  readonly broadcastState: Handles<Broadcast>;
}

/** The context of `processBroadcastElement` on a keyed stream. */
export interface KeyedBroadcastContext<K, State, Broadcast, Out> extends BroadcastContext<Broadcast, Out> {
  /**
   * Calls `visit` for each of this task's keys that holds state `name`, after the hook returns and before the next
   * record.
   */
  applyToKeyedState<Name extends keyof State & string>(
    name: Name,
    visit: (key: K, state: Handles<State>[Name]) => void,
  ): void;
}

/** The context of an interval join's function. */
export interface JoinContext<K, Out> extends Collector<Out> {
  /** The current key. */
  readonly key: K;
  /** The later of the two timestamps; for a record with no partner, the time at which it stopped waiting. */
  readonly timestamp: number;
  /** Undefined for the absent side of an outer join. */
  readonly leftTimestamp: number | undefined;
  /** Undefined for the absent side of an outer join. */
  readonly rightTimestamp: number | undefined;
}

/** A span of time in milliseconds. The global window runs from `-Infinity` to `Infinity`. */
export interface TimeWindow {
  /** Inclusive. */
  readonly start: number;
  /** Exclusive. */
  readonly end: number;
}

/** Which window is firing. */
export interface WindowInfo<K> {
  /** Undefined in an unkeyed window. */
  readonly key: K;
  /** The window's bounds. */
  readonly window: TimeWindow;
  /** The watermark and the wall clock. */
  readonly timers: TimeService;
}

/** The context of a window function. */
export interface WindowContext<K, State, WindowState, Out> extends WindowInfo<K>, Collector<Out> {
  /** The key's state across all its windows: Flink's `globalState`. */
  readonly state: Handles<State>;
  /** State of this key in this window, cleared when the window expires. */
  readonly windowState: Handles<WindowState>;
}
