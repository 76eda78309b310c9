import type { Collector, TimerService } from '../api/contexts.js';
import type { SideOutput } from '../api/side-output.js';
import { JobError } from '../errors/job-error.js';
import type { StateClocks } from '../state/declared-state.js';
import type { KeyedState } from '../state/keyed-state.js';
import { Domain } from '../state/timer-table.js';
import { describeTime } from '../time/show-time.js';
import { type Key, keyOf } from '../values/key.js';
import { NO_TIMESTAMP, type OperatorEnv } from './operator.js';

/** What a context shows as its time, and what its results are stamped with. The operator sets it before each call. */
export class Emission {
  shown: number = NO_TIMESTAMP;
  timestamp: number = NO_TIMESTAMP;
  /** As in Flink, a processing-time timer's main output has no timestamp, and its side outputs have the timer's. */
  mainTimestamp: number = NO_TIMESTAMP;
  /** Set while a hook is run again for its other effects, its output having been committed already. */
  muted = false;

  /** Results keep the record's place within its millisecond. */
  at(timestamp: number): void {
    this.shown = Math.floor(timestamp);
    this.timestamp = this.mainTimestamp = timestamp;
  }

  /** A timer is shown the time that it was set for, fraction and all. */
  atTimer(time: number): void {
    this.shown = time;
    this.timestamp = this.mainTimestamp = Math.floor(time);
  }
}

/** The base of every context. One object serves all calls, so it is valid only during each. */
export class Context implements Collector<unknown> {
  readonly collect: (value: unknown) => void;
  readonly output: <T>(tag: SideOutput<T>, value: T) => void;
  readonly #emission: Emission;
  readonly #keyed: KeyedState | undefined;

  constructor({ out }: OperatorEnv, emission: Emission, keyed: KeyedState | undefined) {
    this.#emission = emission;
    this.#keyed = keyed;
    this.collect = (value): void => {
      if (!emission.muted) out.record(value, emission.mainTimestamp);
    };
    this.output = (tag, value): void => {
      if (!emission.muted) out.side(tag?.name, value, emission.timestamp);
    };
  }

  get timestamp(): number | undefined {
    return orUndefined(this.#emission.shown);
  }

  get key(): Key | undefined {
    return this.#keyed === undefined ? undefined : keyOf(this.#keyed.current.id);
  }
}

export function orUndefined(timestamp: number): number | undefined {
  return Number.isNaN(timestamp) ? undefined : timestamp;
}

/** Event time is that of the record or timer in hand, or the watermark for one that has none. */
export function clocksOf(env: OperatorEnv, emission: Emission, head: { readonly watermark: number }): StateClocks {
  const now = (): number => {
    const own = Math.floor(emission.mainTimestamp);
    const time = Number.isFinite(own) ? own : head.watermark;
    // At the end of input nothing more can expire.
    if (time > -Infinity) return Math.min(time, Number.MAX_SAFE_INTEGER);
    throw new JobError(
      'State with a ttl in event time was used before there was any: this call has no timestamp, and there is no watermark yet.',
    );
  };
  return { processing: env.clock, event: { now } };
}

export interface TimerBook {
  add(domain: Domain, time: number): void;
  delete(domain: Domain, time: number): void;
}

function refuseTimer(): never {
  throw new JobError('Timers belong to a key, and there is none here. Use them in a keyed function, after keyBy.');
}

export function timerService(
  env: OperatorEnv,
  time: { readonly watermark: number },
  book: TimerBook = { add: refuseTimer, delete: refuseTimer },
): TimerService {
  return {
    currentWatermark: () => time.watermark,
    currentProcessingTime: () => env.clock.now(),
    registerEventTimeTimer: (at) => book.add(Domain.event, checked(at)),
    registerProcessingTimeTimer: (at) => book.add(Domain.processing, checked(at)),
    deleteEventTimeTimer: (at) => book.delete(Domain.event, checked(at)),
    deleteProcessingTimeTimer: (at) => book.delete(Domain.processing, checked(at)),
  };
}

function checked(time: number | Date): number {
  const millis = typeof time === 'number' ? time : (time?.getTime?.() ?? Number.NaN);
  if (!Number.isNaN(millis)) return millis;
  throw new JobError(`A timer's time must be a Date or a number of milliseconds, not ${String(time)}.`);
}

export function requireTimestamp(timestamp: number): void {
  if (!Number.isNaN(timestamp)) return;
  throw new JobError(
    'A record has no timestamp, as is the case when a processing-time timer emits it. ' +
      'Call assignTimestampsAndWatermarks before this operator.',
  );
}

/** Sends a late record to its side output, or else reports it. `missed` says what it came too late for. */
export function divertLate(
  env: OperatorEnv,
  tag: string | undefined,
  record: { value: unknown; timestamp: number; watermark: number },
  missed: string,
): void {
  const { value, timestamp, watermark } = record;
  if (tag === undefined) {
    env.late(
      () =>
        `its time ${describeTime(timestamp)} is ${watermark - timestamp} ms behind the watermark, too late for ${missed}. Give it a late output, or raise outOfOrderness`,
    );
  } else {
    env.late();
    env.out.side(tag, value, timestamp);
  }
}
