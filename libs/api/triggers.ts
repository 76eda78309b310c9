import { labelled, labelOf } from './built-in.js';
import { checkCount, checkFunction } from './checks.js';
import type { TimerService, TimeWindow } from './contexts.js';
import { type Duration, toMillis } from './duration.js';
import type { ValueState } from './state-handles.js';

/** What a trigger wants done: `purge` empties the window, and `fire` calls the window function. */
export type TriggerResult = 'continue' | 'fire' | 'purge' | 'fireAndPurge';

/** A trigger's view of one window of one key. */
export interface TriggerContext<State> {
  /** The window's bounds. */
  readonly window: TimeWindow;
  /** The clock that the window follows; `'none'` for the global window. */
  readonly timeDomain: 'event' | 'processing' | 'none';
  /** Cleared when the window expires. */
  readonly state: ValueState<State>;
  /** These timers belong to this window. */
  readonly timers: TimerService;
}

/** Decides when a window fires. It replaces the default, which fires when time reaches the window's end. */
export interface Trigger<T = unknown, State = unknown> {
  /** Called after each record has been added to the window. */
  onElement(value: T, timestamp: number | undefined, ctx: TriggerContext<State>): TriggerResult;
  /** Called when one of the window's event-time timers fires. */
  onEventTime?(time: number, ctx: TriggerContext<State>): TriggerResult;
  /** Called when one of the window's processing-time timers fires. */
  onProcessingTime?(time: number, ctx: TriggerContext<State>): TriggerResult;
  /** Sets up a session made from others, given their states. Session windows need it. */
  onMerge?(states: State[], ctx: TriggerContext<State>): void;
  /** Deletes the trigger's timers when its window expires or is merged away. */
  clear?(ctx: TriggerContext<State>): void;
}

/** Fires at every `count`th record of a window, and never by time. */
export function countTrigger(count: number): Trigger<unknown, number> {
  checkCount('The count of countTrigger', count);
  return builtIn(`countTrigger(${count})`, {
    onElement(_value, _timestamp, { state }) {
      const seen = (state.value() ?? 0) + 1;
      if (seen < count) state.update(seen);
      else state.clear();
      return seen < count ? 'continue' : 'fire';
    },
    onMerge(counts, { state }) {
      state.update(counts.reduce((a, b) => a + b, 0));
    },
  });
}

/** Fires when `trigger` does, and empties the window each time. */
export function purgingTrigger<T, State>(trigger: Trigger<T, State>): Trigger<T, State> {
  checkFunction("The trigger's onElement", trigger?.onElement);
  const purging = (result: TriggerResult = 'continue'): TriggerResult => (result === 'fire' ? 'fireAndPurge' : result);
  // It keeps no state of its own.
  return builtIn(labelOf(trigger.onElement), {
    onElement: (value, timestamp, ctx) => purging(trigger.onElement(value, timestamp, ctx)),
    onEventTime: (time, ctx) => purging(trigger.onEventTime?.(time, ctx)),
    onProcessingTime: (time, ctx) => purging(trigger.onProcessingTime?.(time, ctx)),
    onMerge: trigger.onMerge?.bind(trigger),
    clear: trigger.clear?.bind(trigger),
  });
}

/**
 * Fires every `interval` while the window is open, and at its end, by the window's clock. The global window uses event
 * time.
 */
export function continuousTrigger(interval: Duration): Trigger<unknown, number> {
  const step = toMillis('The interval of continuousTrigger', interval, 1);
  const plan = (time: number, ctx: TriggerContext<number>): void => {
    const next = Math.min(time, lastMoment(ctx));
    ctx.state.update(next);
    register(next, ctx);
  };
  const onTime = (time: number, ctx: TriggerContext<number>): TriggerResult => {
    if (time === lastMoment(ctx)) return 'fire';
    if (time !== ctx.state.value()) return 'continue';
    // An endless window would otherwise step for ever towards the final watermark.
    const endless = ctx.timeDomain === 'none' && ctx.timers.currentWatermark() === Infinity;
    if (!endless) plan(time + step, ctx);
    return 'fire';
  };
  // Its state is the time of the next firing, which any interval can go on from.
  return builtIn('continuousTrigger', {
    onElement(_value, timestamp, ctx) {
      if (ctx.timeDomain !== 'none' && timeTrigger.onElement(undefined, timestamp, ctx) === 'fire') return 'fire';
      const now = ctx.timeDomain === 'processing' ? ctx.timers.currentProcessingTime() : (timestamp as number);
      if (ctx.state.value() === undefined) plan(now - (now % step) + step, ctx);
      return 'continue';
    },
    onEventTime: onTime,
    onProcessingTime: onTime,
    onMerge(times, ctx) {
      if (times.length > 0) plan(Math.min(...times), ctx);
    },
    clear(ctx) {
      const planned = ctx.state.value();
      if (planned !== undefined) unregister(planned, ctx);
      unregister(lastMoment(ctx), ctx);
    },
  });
}

/** @internal The default: fires at the window's last millisecond, and in event time again for each record after it. */
export const timeTrigger: Trigger = {
  onElement(_value, _timestamp, ctx) {
    if (ctx.timeDomain === 'event' && lastMoment(ctx) <= ctx.timers.currentWatermark()) return 'fire';
    register(lastMoment(ctx), ctx);
    return 'continue';
  },
  onEventTime: (time, ctx) => (time === lastMoment(ctx) ? 'fire' : 'continue'),
  onProcessingTime: () => 'fire',
  // The record that caused the merge comes next, and registers the timer.
  onMerge() {},
  clear: (ctx) => unregister(lastMoment(ctx), ctx),
};

function builtIn<T, State>(label: string, trigger: Trigger<T, State>): Trigger<T, State> {
  labelled(label, trigger.onElement);
  return trigger;
}

function lastMoment(ctx: TriggerContext<unknown>): number {
  return ctx.window.end - 1;
}

function register(time: number, ctx: TriggerContext<unknown>): void {
  if (ctx.timeDomain === 'processing') ctx.timers.registerProcessingTimeTimer(time);
  else ctx.timers.registerEventTimeTimer(time);
}

function unregister(time: number, ctx: TriggerContext<unknown>): void {
  if (ctx.timeDomain === 'processing') ctx.timers.deleteProcessingTimeTimer(time);
  else ctx.timers.deleteEventTimeTimer(time);
}
