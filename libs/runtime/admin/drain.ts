/**
 * Brings a job to where nothing is in flight. Running tasks get there by themselves, and say so in their checkpoints.
 * Where some are not running, all are fenced and their frames are looked through, so a job that was stopped while it was
 * quiet needs no workers.
 */
import { JobError } from '../../errors/job-error.js';
import { CHECKPOINT_ROW } from '../../state/row.js';
import { sleep } from '../../time/clock.js';
import { liveTasks, viewOf } from '../layout/layout.js';
import { groupOf, type TaskId, taskKey } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { isFresh } from '../source/companions.js';
import { type Checkpoint, checkpointOf } from '../storage/checkpoint.js';
import { exchangeReports } from '../worker/board.js';
import type { HeldCut } from './held-cut.js';
import { findInFlight, type Matters } from './in-flight.js';
import type { Progress } from './retrying.js';
import { rowsOf } from './stored-task.js';

const POLL_MS = 25;
const LOOK_MS = 1000;
/** How long the whole job is held up for a `sinkTo` whose target is down. */
const OUTAGE_MS = 10_000;
/** How long a task may have no worker before all are fenced to look, how often that is, and when to give up. */
const ABSENCE_MS = { first: 3000, every: 12_000, most: 30_000 };

export function isAtCut(checkpoint: Partial<Pick<Checkpoint, 'cut' | 'finished'>> | undefined, cut: number): boolean {
  return checkpoint?.cut === cut || checkpoint?.finished === 'ended';
}

/**
 * Resolves when every task is at the cut, or the job is halted with no record in flight. If the workers that could bring
 * that about are not running, it is enough that none is in flight which `matters`.
 */
export async function drain(site: Site, cut: HeldCut, progress: Progress, matters?: Matters): Promise<void> {
  const { clock } = site;
  let waiting = liveTasks(cut.layout);
  let absence: { since: number; haltAt: number } | undefined;
  for (let lookAt = 0; ; await sleep(clock, POLL_MS)) {
    if (!cut.layout.cut.halted) waiting = await notAtCut(site, cut.layout, waiting);
    if (waiting.length === 0) return;
    if (clock.now() < lookAt) continue;
    const { absent, deserted } = await lookAtWorkers(site, cut.layout, waiting);
    const now = clock.now();
    lookAt = now + LOOK_MS;
    absence =
      absent.length === 0 ? undefined : (absence ?? { since: now, haltAt: now + (deserted ? 0 : ABSENCE_MS.first) });
    const overdue = absence !== undefined && now >= absence.since + ABSENCE_MS.most;
    if (!cut.layout.cut.halted && !overdue && now < (absence?.haltAt ?? Infinity)) continue;

    await cut.halt();
    let stage = await findInFlight(site, cut.layout);
    if (stage !== undefined && matters !== undefined && (deserted || overdue)) {
      stage = await findInFlight(site, cut.layout, matters);
      if (stage === undefined)
        progress('Going on without the workers. What is on its way to a stage that is removed goes with it.');
    }
    if (stage === undefined) return;
    const remedy = `Records are on their way to ${stage}, and the code that is deployed must process them first`;
    if (overdue)
      throw new JobError(`${remedy}. Start its workers for ${absent.join(', ')}, and try again. Nothing was changed.`);
    if (absent.length > 0) progress(`${remedy}. Waiting for workers of ${absent.join(', ')}.`);
    if (absence !== undefined) absence.haltAt = clock.now() + ABSENCE_MS.every;
    await cut.unhalt();
  }
}

async function notAtCut(site: Site, layout: HeldCut['layout'], tasks: readonly TaskId[]): Promise<TaskId[]> {
  const reached = await Promise.all(
    tasks.map(async (task) => {
      const { found } = await site.store.task(viewOf(site.app, layout, task)).read([CHECKPOINT_ROW]);
      return isAtCut(checkpointOf(found[0], task.partition), layout.cut.number);
    }),
  );
  return tasks.filter((_, at) => !reached[at]);
}

/** Names the stages with a task that no one runs. A paused task would not notice that Redis has gone back, so this does. */
async function lookAtWorkers(
  site: Site,
  layout: HeldCut['layout'],
  waiting: readonly TaskId[],
): Promise<{ absent: string[]; deserted: boolean }> {
  const stages = Object.keys(layout.stages);
  const members = await site.log.members(stages.map((stage) => groupOf(site.app, stage)));
  const reports = new Map((await exchangeReports(site, layout)).map((report) => [taskKey(report), report]));
  const absent = new Set<string>();
  for (const task of waiting) {
    const report = reports.get(taskKey(task));
    if (members[stages.indexOf(task.stage)] === 0 || report === undefined || !isFresh(report, site.clock.now()))
      absent.add(task.stage);
    else if (report.outage !== undefined && site.clock.now() > Math.max(report.outage.since, layout.cut.at) + OUTAGE_MS)
      throw new JobError(
        `${task.stage} cannot write its records, and a cut must wait for that: ${report.outage.reason}\nNothing was changed.`,
      );
    else if (isAtCut(report, layout.cut.number)) await rowsOf(site, layout, task);
  }
  return { absent: [...absent], deserted: members.every((count) => count === 0) };
}
