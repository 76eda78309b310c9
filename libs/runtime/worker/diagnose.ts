/** Answers "why has my window not fired?" by following the lowest watermark upstream. */
import { type Plan, stepsOf } from '../../plan/plan.js';
import { showTime } from '../../time/show-time.js';
import { type TaskId, taskKey } from '../layout/names.js';
import { isFresh } from '../source/companions.js';
import type { TaskReport } from '../task/report.js';

export interface Blocker {
  readonly stage: string;
  readonly partition: number;
  /** `quiet` and `stopped` will not mend themselves. `behind` will, and `moving` is the normal state. */
  readonly cause: 'stopped' | 'quiet' | 'behind' | 'moving';
  readonly message: string;
}

/** A source with no record for this long counts as quiet. */
const QUIET_MS = 3000;
const ADVANCE = 'To move time on without records, set advanceAfter';

/** The task that is holding the event time of `task`. */
export function findBlocker(plan: Plan, reports: readonly TaskReport[], task: TaskId, now: number): Blocker {
  const byKey = new Map(reports.map((report) => [taskKey(report), report]));
  // Once a task waits for a confirmation, the trail follows the oldest of those and not the lowest watermark.
  for (let id = task, unconfirmed = false; ; ) {
    const posted = byKey.get(taskKey(id));
    // A source task is as the one of its partitions that holds it.
    const report: TaskReport | undefined =
      posted?.holding && !posted.idle && !unconfirmed ? { ...posted, ...posted.holding } : posted;
    const blocker = (cause: Blocker['cause'], rest: string): Blocker => {
      const { stage, partition } = report ?? id;
      return { stage, partition, cause, message: `${stage} partition ${partition} is holding event time${rest}` };
    };
    if (report === undefined || (!isFresh(report, now) && !report.finished)) {
      return blocker('stopped', `: no worker is running it. Start a replica of stage ${id.stage}, or read its log.`);
    }
    if (report.awaited !== undefined) return blocker('behind', `: it waits until ${report.awaited} has been loaded.`);
    const at = report.watermark === -Infinity ? '' : ` at ${showTime(report.watermark)}`;
    const stage = plan.stages.find(({ name }) => name === id.stage);
    const holder = report.holder && byKey.get(taskKey(report.holder));
    if (report.behind && report.backlog > 0 && (stage?.source || (holder && holder.watermark > report.watermark))) {
      const unit = stage?.source ? 'records' : 'frames';
      return blocker(
        'behind',
        `${at}: it is ${report.backlog} ${unit} behind. If that does not shrink, add replicas or partitions.`,
      );
    }
    if (unconfirmed && report.unconfirmed !== undefined) {
      id = report.unconfirmed;
      continue;
    }
    if (unconfirmed && report.quiet === undefined && stage?.source?.time) {
      return blocker(
        'behind',
        `${at}: it is not known to be caught up. Its broker may not be answering, or a transaction may be open in it.`,
      );
    }
    if (unconfirmed) return blocker('moving', `${at}, until it has confirmed that it is caught up.`);
    unconfirmed = report.waiting === true;
    if (
      !unconfirmed &&
      id !== task &&
      !report.idle &&
      stage &&
      stepsOf(stage.root).some(({ node }) => node.spec.kind === 'watermarks')
    ) {
      return blocker(
        'quiet',
        ', which it assigns itself. If it often has no records, set idleAfter in assignTimestampsAndWatermarks.',
      );
    }
    const feeds = (other: TaskReport): boolean => stage?.inputs.some(({ from }) => from === other.stage) === true;
    const next = report.idle ? reports.find((other) => other.idle && !other.finished && feeds(other)) : report.holder;
    if (next !== undefined) {
      id = next;
      continue;
    }
    if (report.idle) return blocker('quiet', `: it is idle, as are the other inputs. ${ADVANCE} on the source.`);
    if (!stage?.source) return blocker('moving', `${at}, until an input that was idle has caught up.`);
    if (stage.source.upstream) {
      const start = at === '' ? ' It has heard none yet, so check that that job runs and has timestamps.' : '';
      return blocker(
        at === '' ? 'quiet' : 'moving',
        `${at}: it follows the watermarks of the job that writes its topic.${start}`,
      );
    }
    if (report.quiet === undefined || now - report.quiet.since < QUIET_MS)
      return blocker('moving', `${at}, as the input that is furthest back.`);
    const silence =
      report.watermark === -Infinity
        ? 'it has never had a record'
        : `it has had no record since ${showTime(report.quiet.since)}`;
    const othersAreQuiet = reports.every(
      (other) => other.stage !== id.stage || (other.quiet && other.quiet.watermark <= report.watermark),
    );
    const remedy = othersAreQuiet && at !== '' ? ADVANCE : 'If it is often quiet, set idleAfter';
    return blocker('quiet', `${at}: ${silence}. No window can close until it moves. ${remedy} on the source.`);
  }
}
