import type { TaskContext } from '../api/contexts.js';
import type { DeclaredState } from '../state/declared-state.js';
import type { Domain } from '../state/timer-table.js';
import type { Clock } from '../time/clock.js';
import type { TimeSink } from '../time/watermark-generator.js';
import type { Guard } from './guard.js';
import type { Emitter } from './outlets.js';
import type { FormerLateness } from './window/lateness.js';

/**
 * The timestamp of a record that has none. Any other may have a fraction of a millisecond, which only decides the order
 * in an ordered function. All else goes by whole milliseconds.
 */
export const NO_TIMESTAMP: number = Number.NaN;

/** Whatever takes a stream: an operator, a sink or a shuffle. */
export interface Output extends TimeSink {
  record(value: unknown, timestamp: number): void;
}

/** What an operator is given by its task. */
export interface OperatorEnv {
  readonly task: TaskContext;
  readonly clock: Clock;
  readonly out: Emitter;
  /** Present if its failed calls are set aside. It is then `out` too. */
  readonly guard: Guard | undefined;
  readonly formerLateness?: readonly FormerLateness[];
  /** Counts a late record. `unseen` describes one that has no side output to go to. */
  late(unseen?: () => string): void;
}

/** A stage's first operator. If it is keyed, the task has made the record's or the timer's key current. */
export interface Head {
  /** Where the task sends a watermark once the timers before it have fired. */
  readonly out: TimeSink;
  /** Set by the task before it fires the timers that a watermark is due. */
  watermark: number;
  readonly state?: DeclaredState;
  /** `lane` tells the record's sender and edge, and is the same in every run. */
  record(side: 0 | 1, value: unknown, timestamp: number, lane: string): void;
  /** Takes an accumulator that a sender made for the slice of time starting at `timestamp`. */
  partial?(accumulator: unknown, timestamp: number): void;
  timer?(domain: Domain, time: number, payload: unknown): void;
}
