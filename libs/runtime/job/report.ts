import type { Board } from '../../ports/store.js';
import { beginSealed, seal, unseal } from '../../values/sealed.js';
import { ValueWriter } from '../../values/value-writer.js';
import { type TaskId, taskKey } from '../names.js';
import type { Finish } from '../storage/checkpoint.js';
import type { TaskStats } from '../task/task-env.js';
import type { Layout } from './layout.js';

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

const writer = new ValueWriter();

/** Posts `own`, and returns the reports of the layout's live tasks. */
export async function exchangeReports(board: Board, layout: Layout, own: readonly TaskReport[]): Promise<TaskReport[]> {
  const posted = own.map((report): [string, Buffer] => {
    beginSealed(writer).value(report);
    return [taskKey(report), seal(writer)];
  });
  return (await board.exchange(new Map(posted)))
    .map((bytes) => unseal(bytes, "A task's report").value() as TaskReport)
    .filter((report) => layout.stages[report.stage]?.live.number === report.generation);
}
