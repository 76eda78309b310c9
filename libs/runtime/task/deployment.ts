import type { LabelValues, MetricSpec } from '../../api/calling-task.js';
import type { Writer } from '../../api/sink-to.js';
import type { Codecs } from '../../formats/codec.js';
import type { Logger } from '../../ports/logger.js';
import type { TaskId } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import type { Feed } from '../source/feed.js';

/** All that running a job's tasks needs. */
export interface Deployment extends Site {
  readonly codecs: Codecs;
  /** Go on, with a warning, where retention has removed unread source records. */
  readonly skipLost?: boolean;
  readonly observer?: Observer;
  /** Takes what the job's own functions log, if `logger` should not. */
  readonly jobLogger?: Logger;
  /** For tests: a `sinkTo` that fails is not tried again. */
  readonly impatient?: boolean;
  /** A writer to use in place of a `sinkTo`'s own. */
  writerFor?(name: string): Writer<unknown> | undefined;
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
  /** Of a metric of the job's own. */
  measured(task: TaskId, metric: MetricSpec, value: number, labels: LabelValues | undefined): void;
  closed(task: TaskId): void;
}
