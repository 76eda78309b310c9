/** What the runtime needs of Redis: for each task, a view of its changelog that says how far it has got. */
import type { PackedRows } from '../state/row-chunks.js';

export interface Mark {
  /** Differs each time the view is started afresh. */
  readonly build: string;
  /** The view holds the changelog before this offset. */
  readonly applied: number;
  /** When the view was last known to hold the whole changelog. */
  readonly completeAt: number;
  /** Present while the view has only a part of a commit, or is being built from the changelog's start. */
  readonly lacks?: 'commit' | 'rebuild';
}

/** The committed rows of the changelog from offset `from` up to `to`. */
export interface Chunk {
  readonly build: string;
  readonly from: number;
  readonly to: number;
  readonly completeAt: number;
  readonly rows: PackedRows;
  /** True if the view is whole only with a further chunk. */
  readonly partial?: boolean;
}

/** What was read, with the mark at that same moment. A view that does not exist has none. */
export interface Marked<T> {
  readonly mark: Mark | undefined;
  readonly found: T;
}

/** Each method is atomic, and harmless if it is repeated or comes from a former owner. */
export interface TaskStore {
  read(ids: readonly string[]): Promise<Marked<(Buffer | null)[]>>;
  /** The first `limit` indexed row ids strictly between the bounds. */
  range(after: string, before: string, limit: number): Promise<Marked<string[]>>;
  /** One page of all row ids, in no order and possibly with repeats. The cursor starts and ends as `'0'`. */
  scan(cursor: string): Promise<Marked<{ cursor: string; ids: string[] }>>;
  /** Skips a chunk that is already in. Returns false, changing nothing, for another build or a gap. */
  apply(chunk: Chunk): Promise<boolean>;
  /** Empties the view and gives it `mark`, if its build is still `former`. */
  restart(former: string | undefined, mark: Mark): Promise<void>;
  remove(): Promise<void>;
  snapshot(number: number): Snapshot;
}

/**
 * A view's rows as they were at one moment, while the task goes on: each row is put aside before it is first replaced.
 * A view has at most one, and a higher number displaces a lower. One that is not read for a minute may be dropped.
 */
export interface Snapshot {
  take(): Promise<void>;
  /** Takes the rows `done` out of it, and then reads. Nothing is found unless the view's `number` is this one. */
  read(ids: readonly string[], done: readonly string[]): Promise<{ number: number; found: (Buffer | null)[] }>;
  /** As `scan`, of the rows that have been put aside. */
  scanReplaced(cursor: string): Promise<{ cursor: string; ids: string[] }>;
  drop(): Promise<void>;
}

/** A small table that workers post their tasks' reports on. Nothing that is committed depends on it. */
export interface Board {
  /** Posts `reports` and returns everyone's. An empty one takes down what was posted under its name. */
  exchange(reports: ReadonlyMap<string, Buffer>): Promise<Buffer[]>;
  remove(): Promise<void>;
}

export interface Store {
  task(name: string): TaskStore;
  board(name: string): Board;
  close(): Promise<void>;
}
