import type { Codecs } from '../formats/codec.js';
import type { Plan } from '../plan/plan.js';
import type { Log } from '../ports/log.js';
import type { Logger } from '../ports/logger.js';
import type { Store } from '../ports/store.js';
import type { Clock } from '../time/clock.js';
import type { TaskId } from './names.js';
import type { Feed } from './source/feed.js';
import type { Tuning } from './tuning.js';

/** Where a job's stored things are, which is all that a command needs to look at it or change its layout. */
export interface Site {
  readonly plan: Plan;
  readonly app: string;
  readonly log: Log;
  readonly store: Store;
  readonly clock: Clock;
  readonly logger: Logger;
  /** Topics of inputs and outputs that do not have their default names. */
  readonly topics: ReadonlyMap<string, string>;
  readonly tuning: Tuning;
  /** Makes an id that no other process will make. */
  uniqueId(): string;
}

/** All that running a job's tasks needs. */
export interface Deployment extends Site {
  readonly codecs: Codecs;
  /** Go on, with a warning, where retention has removed unread source records. */
  readonly skipLost?: boolean;
  readonly observer?: Observer;
  print(line: string, to: 'stdout' | 'stderr'): void;
  /** Gives a source that reads a topic something else to read, from after `cursor`. */
  feed?(task: TaskId, cursor: unknown, wake: () => void): Feed;
  /** For tests: processing-time timers fire up to this time, in place of following the clock. */
  timersDueBy?(): number;
  /** For tests: sources make no watermarks of their own. */
  readonly manualWatermarks?: boolean;
}

/** Hears of events that are rare enough to report one by one. The rest is counted in `TaskStats`. */
export interface Observer {
  timed(what: 'commit' | 'redis' | 'takeover', stage: string, ms: number): void;
  failed(what: 'commit' | 'task', stage: string): void;
}
