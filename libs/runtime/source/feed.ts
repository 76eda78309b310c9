import type { Decoder } from '../../formats/codec.js';
import type { Conventions } from '../../formats/conventions.js';

/** This many unread records are a backlog. Fewer are the ordinary gap between two fetches. */
export const BACKLOG_RECORDS = 5000;

/** Where a source task's records come from: a partition, a generator or a file. */
export interface Feed {
  /** Moves to the next record. False if there is none yet; a promise if there will be one when it resolves. */
  next(): boolean | Promise<void>;
  /**
   * The current record's value: plain, `Wide` or `TOMBSTONE`. What this throws makes the record a dead letter, unless it
   * is a `JobError`.
   */
  decode(): unknown;
  /** The same by another decoder of the source's format, if the feed has bytes. */
  decodeBy?(decoder: Decoder): unknown;
  /** All of the current record. It stays valid when the feed moves on. */
  arrival(): Arrival;
  origin(): string;
  /** What a later feed needs in order to go on after the current record. */
  readonly cursor: unknown;
  /** How many records are known to be waiting. */
  readonly backlog: number;
  /** True under backlog, and so a promise that more will follow soon. */
  readonly behind: boolean;
  /** True after the last record of a batch, which is when to turn to another partition. */
  readonly drained?: boolean;
  readonly caughtUp: boolean;
  readonly ended: boolean;
  /** The topic whose offset the cursor is. */
  readonly topic?: string;
  /** The leader epoch that goes with that offset. */
  readonly epoch?: number;
  /** How a file writes its dates. */
  readonly conventions?: Conventions;
  close(): void;
}

/** A record as it arrived. Nothing is decoded until it is asked for. */
export interface Arrival {
  /** True for a value with no record around it, such as a row of a file. It may be what `select` would have built. */
  readonly bare: boolean;
  readonly offset: number;
  /** -1 if it has none. */
  readonly timestamp: number;
  /** These two go through the source's formats, and give `TOMBSTONE` where there is nothing. */
  value(): unknown;
  key(): unknown;
  headers(): Readonly<Record<string, Buffer | null>>;
  bytes(): Buffer | null;
  keyBytes(): Buffer | null;
}
