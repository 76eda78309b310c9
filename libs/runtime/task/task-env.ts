import type { Stage } from '../../plan/plan.js';
import type { StampClock } from '../../time/stamp-clock.js';
import type { KeyId } from '../../values/key.js';
import type { Layout } from '../layout/layout.js';
import type { TaskId } from '../layout/names.js';
import type { Notice } from '../shuffle/notice.js';
import type { Culprit, DeadLetters } from '../source/dead-letters.js';
import type { Committer } from '../storage/committer.js';
import type { TaskProducer } from '../storage/shared-transactions.js';
import type { TaskRows } from '../storage/task-rows.js';
import type { ChainShare } from './chain-share.js';
import type { Deployment } from './deployment.js';
import type { Life } from './life.js';
import type { TaskReport, TaskStats } from './report.js';

/** What a task gets from whoever runs it. */
export interface Host {
  /** The latest reports of all of the job's tasks. */
  reports(): Iterable<TaskReport>;
  /** A run in one process has none, and needs no leases, since each of its rounds reads every partition to its end. */
  readonly stamps: StampClock | undefined;
  /** The newest stamp in those reports. */
  newestStamp(): number;
  /** How many partitions the topic of a source has at least, or undefined while it may have more than is known. */
  partitionsOf(source: string): number | undefined;
  /** One keyed task's share of the cache. */
  cacheBytes(): number;
  /** What to add to the warning about a late record. */
  lateHint?(): string;
}

/** All that one task has. The task, its chain and its input hand each other part the little that it declares. */
export interface TaskEnv extends Host {
  readonly deployment: Deployment;
  readonly stage: Stage;
  readonly id: TaskId;
  readonly producer: TaskProducer;
  readonly share: ChainShare;
  readonly rows: TaskRows;
  readonly committer: Committer;
  readonly stats: TaskStats;
  readonly deadLetters: DeadLetters;
  readonly life: Life;
  readonly notice: Notice;
  /** Aborts when the task closes. */
  readonly signal: AbortSignal;
  /** Aborts before that, when it is asked to commit and stop. */
  readonly stopping: AbortSignal | undefined;
  /** The latest layout that this process has read. */
  layout(): Layout;
  /** How many tasks the stage has. */
  partitions(): number;
  /** Tells the task that there may be work. */
  wake(): void;
  /** Commits, and resolves when the store has it. */
  sync(): Promise<void>;
  /** Where the record or timer in hand came from, for messages. */
  place(): string;
  /** The same for a dead letter. It stays true when the task moves on. */
  culprit(): Culprit;
  /** The key of that record or timer, in a keyed stage. */
  currentKey(): KeyId | undefined;
}
