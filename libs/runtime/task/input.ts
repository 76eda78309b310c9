import type { KeyId } from '../../values/key.js';
import type { Culprit } from '../source/dead-letters.js';
import type { Checkpoint, Finish } from '../storage/checkpoint.js';
import type { CommitRows } from '../storage/committer.js';
import type { TaskReport } from './report.js';
import type { Slice } from './slice.js';

/**
 * `more`: the slice is over. `wait`: there is nothing to do until a wake or the deadline. A promise: go on when it
 * resolves.
 */
export type Outcome = 'more' | 'wait' | Promise<void>;

/** What drives a task's chain: a source, or frames and timers. */
export interface Input {
  /** Call once the chain is open, before any work. */
  resume(checkpoint: Checkpoint | undefined): void;
  /** Processes records, synchronously, until the slice is over or something must be waited for. */
  work(slice: Slice): Outcome;
  /** False while anything is left to do before it can pause for this cut. A source can pause at any time. */
  isAtCut?(number: number): boolean;
  /** When there will be work without a wake. */
  readonly deadline: number;
  /** True if there is something to commit. */
  readonly moved: boolean;
  /** True under backlog. */
  readonly behind: boolean;
  readonly caughtUp: boolean;
  /** True while a source waits for a slower one. */
  readonly heldBack?: boolean;
  /** The source that must be loaded before this one is read, and whether this one has been read to its `loadTo`. */
  readonly awaited?: string;
  readonly loaded?: boolean;
  readonly finish: Finish | undefined;
  /** True when the changed state should be committed without waiting for the usual time. */
  readonly full: boolean;
  /** True while the rows that a commit would write are many for the work that has been done since the last. */
  readonly costly: boolean;
  /** Its topic, and the sum of its offsets there. */
  readonly position: { topic: string; offset: number } | undefined;
  /** Those offsets, to show to lag monitors. */
  offsets(): [partition: number, offset: number][];
  /** True if it has a confirmation that the task's notice lacks. */
  readonly confirming: boolean;
  /** Brings the task's notice up to date for a commit. No record is inside the chain. */
  sumUp(): void;
  /** True once the stage's inputs with timestamps have all gone, while others go on. */
  readonly untimed: boolean;
  /** Appends the changed rows for commit number `commit`. */
  snapshot(commit: number, rows: CommitRows): Pick<Checkpoint, 'source' | 'stage'>;
  /** Lets go of what the store now has. */
  trim?(): void;
  readonly currentKey?: KeyId;
  place(): string;
  culprit(): Culprit;
  report(): Pick<
    TaskReport,
    'watermark' | 'idle' | 'backlog' | 'holder' | 'waiting' | 'unconfirmed' | 'quiet' | 'holding' | 'state'
  >;
  close(): void;
}
