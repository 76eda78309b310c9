/** What the builder makes of a job: plain data, with the user's functions in it and their types erased. */

import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { AnyAggregate } from './aggregate.js';
import type { WindowAssigner } from './assigners.js';
import type { TimeUnit } from './duration.js';
import type { Evictor } from './evictors.js';
import type { SourceFormat } from './formats.js';
import type { RichFunction } from './functions.js';
import type { SinkOptions, SourceFunction, SourceRecord } from './io-options.js';
import type { Writer } from './sink-to.js';
import type { StateSpecs } from './state.js';
import type { Trigger } from './triggers.js';

export type Handler = (...args: unknown[]) => unknown;
export type Hooks = Pick<RichFunction<unknown>, 'open' | 'close'>;

/** Durations are in milliseconds, and `Infinity` where the option is off. */
export interface TimeSpec {
  readonly timestamp: Handler;
  readonly unit: TimeUnit;
  readonly outOfOrderness: number;
  readonly idleAfter: number;
  readonly advanceAfter: number;
  readonly maxAhead: number;
}

export interface TopicOrigin {
  readonly kind: 'topic';
  readonly format: SourceFormat;
  readonly keyFormat: SourceFormat;
  readonly select: ((record: SourceRecord) => unknown) | undefined;
  readonly startAt: 'earliest' | 'latest' | number;
  /** Whether integers that a number cannot hold are BigInts everywhere. */
  readonly bigints: boolean;
  /** Of the numbers in fields where the schema wants a Date. */
  readonly timeUnit: TimeUnit;
}

export interface SourceSpec {
  readonly kind: 'source';
  readonly origin:
    | TopicOrigin
    | { readonly kind: 'generator'; readonly generate: SourceFunction<unknown, unknown>; readonly finite: boolean };
  readonly schema: StandardSchemaV1 | undefined;
  readonly time: TimeSpec | undefined;
  /** Undefined if the job does not say. */
  readonly loadFirst?: boolean;
  /** True if its watermarks are those of the job that writes its topic. */
  readonly upstream?: boolean;
  /** For a table, whose values are lists of `RowChange`s. */
  readonly table?: { readonly key: Handler; readonly deletedKey: Handler | undefined };
}

export interface AsyncSpec {
  readonly kind: 'mapAsync';
  readonly fn: (value: unknown, signal: AbortSignal) => unknown;
  readonly concurrency: number;
  readonly timeout: number;
  readonly retries: number;
  readonly retryDelay: number;
  readonly key: Handler | undefined;
}

export interface DeliverySpec {
  readonly kind: 'sinkTo';
  readonly writer: Writer<unknown>;
  readonly batchSize: number;
  readonly timeout: number;
}

export interface ProcessSpec {
  readonly kind: 'process';
  readonly keyed: boolean;
  readonly hooks: Hooks;
  /** One for each side. With `broadcastState`, the second is the broadcast side's. */
  readonly handlers: readonly Handler[];
  readonly onTimer?: Handler;
  readonly state: StateSpecs;
  readonly broadcastState?: StateSpecs;
  readonly ordered?: boolean;
  readonly late?: string;
  /** For a part of a table: what its state means, which its signature says. */
  readonly role?: string;
  /** For a lookup as of each record's time: how far behind the watermark that can be. */
  readonly history?: number;
}

export interface WindowSpec {
  readonly kind: 'window';
  readonly keyed: boolean;
  readonly hooks: Hooks;
  readonly assigner: WindowAssigner;
  /** Undefined for the default trigger. */
  readonly trigger: Trigger | undefined;
  readonly allowedLateness: number;
  readonly late: string | undefined;
  readonly aggregate: AnyAggregate | undefined;
  /** For a sliding count window: only this many of the latest records are kept, and aggregated at each firing. */
  readonly keepLast: number | undefined;
  /** With one, each record is stored as `[value, timestamp]`, and aggregated at each firing. */
  readonly evictor?: Evictor;
  /** For a join or coGroup: each record is stored as `[side, value]`. */
  readonly twoSided: boolean;
  /** For a join: `process` gives the same if it is called with one pair at a time. */
  readonly pairwise?: boolean;
  readonly process: Handler;
  readonly state: StateSpecs;
  readonly windowState: StateSpecs;
}

/** The aggregate of a window, if it is applied as records arrive. */
export function eagerAggregate({ aggregate, keepLast, evictor }: WindowSpec): AnyAggregate | undefined {
  return keepLast === undefined && evictor === undefined ? aggregate : undefined;
}

export interface IntervalJoinSpec {
  readonly kind: 'intervalJoin';
  readonly hooks: Hooks;
  /** Inclusive bounds on the right timestamp minus the left. */
  readonly lower: number;
  readonly upper: number;
  /** By side: whether its records are emitted when they find no partner. */
  readonly outer: readonly boolean[];
  readonly late: readonly (string | undefined)[];
  readonly process: Handler;
}

export interface SinkSpec extends SinkOptions<unknown> {
  readonly kind: 'sink';
  readonly output: string;
  /** True for a table's. */
  readonly compacted?: boolean;
}

export type OperatorSpec =
  | SourceSpec
  | { readonly kind: 'map' | 'filter' | 'flatMap'; readonly fn: Handler }
  | { readonly kind: 'watermarks'; readonly time: TimeSpec }
  | { readonly kind: 'print'; readonly label: string | undefined; readonly to: 'stdout' | 'stderr' }
  | AsyncSpec
  | DeliverySpec
  | ProcessSpec
  | WindowSpec
  | IntervalJoinSpec
  | SinkSpec;
