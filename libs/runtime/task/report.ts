import type { Outage } from '../../operators/delivery.js';
import type { TaskId } from '../layout/names.js';
import type { Peer } from '../source/companions.js';

/** Counted in plain numbers, since a metric object costs 200 ns a call. They start at 0 with each takeover. */
export class TaskStats {
  recordsIn = 0;
  recordsOut = 0;
  lateRecords = 0;
  deadLetters = 0;
  /** Those of the dead letters that are failed calls. */
  failedCalls = 0;
  roundedIntegers = 0;
  timersFired = 0;
  keyLookups = 0;
  cacheMisses = 0;
  busyMs = 0;
}

/** How a task is doing, for its companions, for metrics and for `headrace status`. */
export interface TaskReport extends Peer {
  /** The layout's, and the cut that it has committed its pause for. */
  readonly epoch?: number;
  readonly cut?: number;
  /** Of a source: the one that it is waiting for, and whether it has committed as far as others wait for it. */
  readonly awaited?: string;
  readonly loaded?: boolean;
  /** By output topic, where event time stands there. */
  readonly outputTimes?: Readonly<Record<string, { readonly time: number; readonly idle: boolean }>>;
  /** Of a `sinkTo` whose writes are failing. */
  readonly outage?: Outage;
  readonly idle: boolean;
  /** Of a source, the partition that holds its watermark. */
  readonly holding?: Pick<Peer, 'partition' | 'watermark' | 'backlog' | 'quiet'>;
  /** The input offset that it has committed, or their sum. */
  readonly position: number;
  /** The sender with the lowest watermark. */
  readonly holder: TaskId | undefined;
  /** The newest stamp that it has made or seen, which tells idle sources that their confirmations are wanted. */
  readonly stamp: number;
  /** Its worker's `StampClock` as it was posted. */
  readonly clock?: number;
  /** True while its time waits for `holder` to confirm that it is caught up. */
  readonly waiting?: boolean;
  /** The sender that has gone longest without confirming. */
  readonly unconfirmed?: TaskId;
  readonly state: { readonly keys: number; readonly bytes: number; readonly timers: number } | undefined;
  readonly stats: Readonly<TaskStats>;
}
