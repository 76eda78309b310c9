export type { Key } from '../values/key.js';
export { type AggregateFunction, count } from './aggregate.js';
export { average, combine, countDistinct, first, last, max, maxBy, min, minBy, sum } from './aggregates.js';
export { customWindows, globalWindow, session, sliding, tumbling, type WindowAssigner } from './assigners.js';
export { calendar } from './calendar.js';
export type { KeyedContext, ProcessContext, TaskContext, TimerService, TimeWindow, WindowContext } from './contexts.js';
export type { DataStream } from './data-stream.js';
export type { Duration } from './duration.js';
export { countEvictor, deltaEvictor, type Evictor, timeEvictor } from './evictors.js';
export { avro, debezium, type Format, jsonSchema, protobuf } from './formats.js';
export type {
  BroadcastProcessFunction,
  CoProcessFunction,
  KeyedBroadcastProcessFunction,
  KeyedCoProcessFunction,
  KeyedProcessFunction,
  ProcessFunction,
  ProcessJoinFunction,
  ProcessWindowFunction,
} from './functions.js';
export type { SinkOptions, SourceFunction, SourceOptions, SourceRecord, TableOptions } from './io-options.js';
export { defineJob, type Job, type JobBuilder } from './job.js';
export type { KeyedStream } from './keyed-stream.js';
export { log } from './log.js';
export { counter, gauge, histogram } from './metrics.js';
export { type SideOutput, sideOutput, typed } from './side-output.js';
export type { Delivery, Writer } from './sink-to.js';
export { aggregatingState, listState, mapState, reducingState, type StateDescriptor, valueState } from './state.js';
export type { AggregatingState, ListState, MapState, ValueState } from './state-handles.js';
export type { Table, TableChange } from './table.js';
export { continuousTrigger, countTrigger, purgingTrigger, type Trigger } from './triggers.js';
export type { WindowedStream } from './windowed-stream.js';
