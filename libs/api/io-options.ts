import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Key } from '../values/key.js';
import type { Duration, TimeUnit } from './duration.js';
import type { Format, SourceFormat } from './formats.js';
import type { OnError } from './on-error.js';

/** Where a record's event time comes from, and how watermarks follow it. */
export interface WatermarkOptions<T> {
  /** The record's event time, as a Date or counted from the epoch. */
  timestamp: (value: T) => number | bigint | Date;
  /** What `timestamp` counts, and the numbers in a source's Date fields. The default is `'ms'`. */
  timeUnit?: TimeUnit;
  /** How far a record may be behind the highest timestamp before it. The default is 0. */
  outOfOrderness?: Duration;
  /** A partition that is caught up and has had no record for this long stops holding event time back. */
  idleAfter?: Duration;
}

/** Event time at a source. A source without `timestamp` never holds event time back. */
export interface SourceTimeOptions<T> extends Partial<WatermarkOptions<T>> {
  /** Once every input has been quiet for this long, event time moves on with the wall clock. */
  advanceAfter?: Duration;
  /** A record further ahead of the wall clock than this goes to the dead letters. */
  maxAhead?: Duration;
  /**
   * The sources that it meets wait until it has been read to where it ended at the job's first start. `false` says that
   * they need not, and silences the warning.
   */
  loadFirst?: boolean;
}

/** A record of a topic, decoded but not yet checked against the schema. */
export interface SourceRecord {
  /** Null if the record has no key. It is decoded only if it is used. */
  readonly key: unknown;
  /** Null for a tombstone. */
  readonly value: unknown;
  /** Of headers with one name, the last. */
  readonly headers: Readonly<Record<string, Buffer | null>>;
  /** Kafka's timestamp, in milliseconds, or -1 if the record has none. */
  readonly timestamp: number;
  /** The partition that it was read from. */
  readonly partition: number;
  /** Its offset in that partition. */
  readonly offset: number;
}

/** How a source reads its input. */
export interface SourceOptions<T> extends SourceTimeOptions<T> {
  /**
   * Any Standard Schema. A record that does not fit goes to the dead letters. It also gives CSV columns their types.
   */
  schema?: StandardSchemaV1<unknown, T>;
  /** The format of the topic's values. The default is `'json'`. */
  format?: SourceFormat<T>;
  /** The format of the topic's keys, for `select`. The default is `'text'`. */
  keyFormat?: SourceFormat;
  /**
   * Gives every integer that a number cannot hold as a BigInt. Without it, one keeps its digits only where the schema
   * takes a BigInt or text.
   */
  bigints?: boolean;
  /** Builds the value that the schema checks from a topic's whole record. Without it, tombstones are skipped. */
  select?: (record: SourceRecord) => unknown;
  /**
   * Where in the topic the job's first start begins. The default is `'earliest'`. A Date goes by Kafka's timestamps of the
   * records, and not by their event time.
   */
  startAt?: 'earliest' | 'latest' | Date;
  /** For a topic that another Headrace job writes: event time is that job's, less `outOfOrderness`. */
  watermarks?: 'upstream';
}

/** How a table reads its topic or file. */
export interface TableOptions<Row, K>
  extends Pick<
    SourceOptions<Row>,
    'schema' | 'format' | 'keyFormat' | 'bigints' | 'select' | 'timeUnit' | 'outOfOrderness' | 'watermarks'
  > {
  /** A row's key. */
  key: (row: Row) => K;
  /** The key that a tombstone deletes, from its Kafka key. It is needed only if the two are not alike. */
  deletedKey?: (key: unknown) => NoInfer<K>;
  /** From when a row holds, for a lookup with `asOf`. `at` is the time of a change, or else Kafka's timestamp. */
  timestamp?: (row: Row, at: Date) => number | bigint | Date;
  /** With `timestamp`: a partition that is caught up and quiet for this long stops holding event time. The default is 5 s. */
  idleAfter?: Duration;
}

/**
 * A source of your own. It is called each time its task starts, with the cursor of the last committed
 * record, and must go on from just after that record. It should return soon after `signal` aborts.
 */
export type SourceFunction<T, Cursor> = (
  cursor: Cursor | undefined,
  signal: AbortSignal,
) => AsyncIterable<{ value: T; cursor: Cursor }>;

/** How a sink writes to a topic. Files and standard output always get JSON Lines or CSV. */
export interface SinkOptions<T, Value = T> {
  /** The default is `'json'`. */
  format?: Format<NoInfer<Value>>;
  /** The record's key, which also places it as Java's default partitioner would. */
  key?: (value: T) => unknown;
  /** The default is `'text'`. */
  keyFormat?: Format;
  /** What to write as the record's value, in place of all of it. Null writes a tombstone, which deletes the key. */
  value?: (value: T) => Value | null | undefined;
  /** How JSON has a BigInt. The default is `'string'`, which any reader can take without losing digits. */
  bigints?: 'string' | 'number';
  /** The record's headers. */
  headers?: (value: T) => Readonly<Record<string, string | Uint8Array | null>>;
  /** The default is none. */
  compression?: 'gzip' | 'snappy' | 'lz4' | 'zstd';
  /** What happens when a record cannot be written. The default is the job's. */
  onError?: OnError;
}

/** Limits of `mapAsync`. */
export interface AsyncOptions<T> {
  /** In each task, the calls for records with one key are made one after the other. Without it, any may overlap. */
  key?: (value: T) => Key;
  /** How many calls one task has under way at once. The default is 16. */
  concurrency?: number;
  /** How long one try may take. The default is 30 s. */
  timeout?: Duration;
  /** How many more tries a failed call gets before it stops the run. The default is 0. */
  retries?: number;
  /** The wait before the first retry, which doubles for each further one. The default is 100 ms. */
  retryDelay?: Duration;
}
