import type { TaskId } from '../layout/names.js';
import type { Finish } from '../storage/checkpoint.js';
import type { TaskStats } from './task-env.js';

/** Of a source that is caught up: since when it has had no record, and its watermark then. */
export interface Quiet {
  readonly since: number;
  readonly watermark: number;
}

/** How a task is doing, for its companions, for metrics and for `headrace status`. */
export interface TaskReport extends TaskId {
  readonly at: number;
  readonly watermark: number;
  readonly idle: boolean;
  /** Unread records for a source, and unread frames for any other stage. */
  readonly backlog: number;
  readonly behind: boolean;
  /** The input offset that it has committed. */
  readonly position: number;
  /** The sender with the lowest watermark. */
  readonly holder: TaskId | undefined;
  readonly quiet: Quiet | undefined;
  readonly state: { readonly keys: number; readonly bytes: number; readonly timers: number } | undefined;
  /** Set only once it has been committed. */
  readonly finished: Finish | undefined;
  readonly stats: Readonly<TaskStats>;
}

const FRESH_MS = 5000;

/** False if the task has not been heard from lately, and so is probably not running. */
export function isFresh(report: TaskReport, now: number): boolean {
  return now - report.at < FRESH_MS;
}
