/** Where a source task's records come from: a topic, a generator or a file. */
export interface Feed {
  /** Moves to the next record. False if there is none yet; a promise if there will be one when it resolves. */
  next(): boolean | Promise<void>;
  /**
   * The current record's value, or `SKIP`. What this throws makes the record a dead letter, unless it is a `JobError`.
   */
  decode(): unknown;
  /** The current record as it arrived. */
  bytes(): Buffer;
  origin(): string;
  /** What a later feed needs in order to go on after the current record. */
  readonly cursor: unknown;
  /** How many records are known to be waiting. */
  readonly backlog: number;
  /** True under backlog, and so a promise that more will follow soon. */
  readonly behind: boolean;
  readonly caughtUp: boolean;
  readonly ended: boolean;
  /** The topic whose offset the cursor is. */
  readonly topic?: string;
  /** The leader epoch that goes with that offset. */
  readonly epoch?: number;
  close(): void;
}

/** Stands for a record that is neither used nor bad, such as a tombstone. */
export const SKIP: unique symbol = Symbol('skip');
