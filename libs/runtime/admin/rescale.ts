/**
 * Changes a stage's partition count while the job runs. Every step can be repeated, and once the intent
 * is in the layout the change only rolls forward: any later call finishes it first.
 */
import { JobError, messageOf } from '../../errors/job-error.js';
import type { Stage } from '../../plan/plan.js';
import { sleep } from '../../time/clock.js';
import { type Generation, LAYOUT_VERSION, type Layout, tasksOf, withStage } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import { storeName, taskKey } from '../layout/names.js';
import { createGeneration } from '../layout/prepare.js';
import type { Site } from '../layout/site.js';
import { exchangeReports } from '../worker/board.js';
import { copyState } from './copy-state.js';

const POLL_MS = 200;
const MAX_TRIES = 20;

export type Progress = (message: string) => void;

export async function rescale(
  site: Site,
  layouts: LayoutStore,
  name: string,
  partitions: number,
  progress: Progress,
): Promise<void> {
  const stage = site.plan.stages.find((each) => each.name === name) as Stage;
  if (stage.single && partitions !== 1)
    throw new JobError(`${name} always has one task, as it is a generator or an unkeyed window.`);
  for (let failures = 0; ; ) {
    try {
      const layout = await layouts.refresh();
      const pending = site.plan.stages.find((each) => isUnfinished(layout, each.name));
      if (pending !== undefined) await finish(site, layouts, pending, progress);
      else if (layout.stages[name].live.partitions === partitions) return;
      else await begin(site, layouts, stage, partitions);
    } catch (error) {
      if (error instanceof JobError || ++failures === MAX_TRIES) throw error;
      progress(`Trying again: ${messageOf(error)}`);
      await sleep(site.clock, Math.min(failures * POLL_MS, 3000));
    }
  }
}

function isUnfinished(layout: Layout, stage: string): boolean {
  return layout.stages[stage].next !== undefined || layout.stages[stage].previous !== undefined;
}

async function begin(site: Site, layouts: LayoutStore, stage: Stage, partitions: number): Promise<void> {
  await layouts.update(async (stored) => {
    const layout = stored as Layout;
    const { live } = layout.stages[stage.name];
    if (layout.bounded)
      throw new JobError('A bounded job keeps its partition counts, since its workers leave as their stages end.');
    if (live.partitions === partitions || Object.keys(layout.stages).some((name) => isUnfinished(layout, name)))
      return layout;
    if (stage.source) await checkSource(site, layout, stage, partitions);
    const made = await createGeneration(site, stage, live.number + 1, partitions);
    const next = stage.source ? { ...made, input: live.input, startOffsets: live.startOffsets } : made;
    // Only a job that was reset without its layout leaves such topics behind.
    if ((await site.log.offset(next.changelog.name, 0, 'latest')) > 0 && (await layouts.refresh()) === layout) {
      throw new JobError(
        `${ownTopics(stage, next).join(' and ')} must be left from an earlier job. Delete that, and try again.`,
      );
    }
    return withStage(layout, stage.name, { live, next });
  });
}

/** A source's input is the user's. */
function ownTopics({ source }: Stage, { input, changelog }: Generation): string[] {
  return source ? [changelog.name] : [input?.name as string, changelog.name];
}

/** The most tasks that a source can have now: one for each partition. */
export async function mostTasks({ log }: Site, layout: Layout, source: string): Promise<number> {
  const { input, partitions } = layout.stages[source].live;
  return (await log.describe([input?.name as string])).get(input?.name as string)?.partitions ?? partitions;
}

async function checkSource(site: Site, layout: Layout, { name }: Stage, partitions: number): Promise<void> {
  if (layout.version < LAYOUT_VERSION)
    throw new JobError(
      `An earlier Headrace is running ${name}, and cannot rescale a source. Upgrade its workers first.`,
    );
  const most = await mostTasks(site, layout, name);
  if (partitions > most)
    throw new JobError(
      `${name} can have a task for each partition of its topic, which has ${most}. Add partitions to the topic first.`,
    );
}

async function finish(site: Site, layouts: LayoutStore, stage: Stage, progress: Progress): Promise<void> {
  const { name } = stage;
  const { live, next, previous } = layouts.current.stages[name];
  if (next !== undefined) {
    progress(`Rescaling ${name} from ${live.partitions} to ${next.partitions} partitions`);
    if (!(await awaitRetirement(site, layouts, name, live, progress))) return;
    await copyState(site, layouts, stage, progress);
    await layouts.update(async (layout) =>
      layout?.stages[name].next?.number === next.number
        ? withStage(layout, name, { live: next, previous: live })
        : (layout as Layout),
    );
    return;
  }
  const old = previous as Generation;
  progress(`${name} is live on ${live.partitions} partitions; removing its old topics and keys`);
  await site.log.remove(ownTopics(stage, old)).catch((error) => {
    if (!(error instanceof JobError)) throw error;
    progress(`${error.message} The job no longer uses those topics.`);
  });
  for (const task of tasksOf(name, old))
    await site.store.task(storeName(site.app, layouts.current.instance, task)).remove();
  await layouts.update(async (layout) =>
    layout?.stages[name].previous?.number === old.number
      ? withStage(layout, name, { live: layout.stages[name].live })
      : (layout as Layout),
  );
}

/**
 * Waits until every old task has committed its last entry. False if someone else has finished the rescale meanwhile.
 */
async function awaitRetirement(
  site: Site,
  layouts: LayoutStore,
  stage: string,
  live: Generation,
  progress: Progress,
): Promise<boolean> {
  const board = site.store.board(storeName(site.app, layouts.current.instance, 'board'));
  for (let said: number | undefined; ; await sleep(site.clock, POLL_MS)) {
    const layout = await layouts.refresh();
    if (layout.stages[stage].live.number !== live.number) return false;
    const finished = new Set(
      (await exchangeReports(board, layout, [])).filter((report) => report.finished).map(taskKey),
    );
    const left = tasksOf(stage, live).filter((task) => !finished.has(taskKey(task))).length;
    if (left === 0) return true;
    if (left !== said)
      progress(
        `Waiting for ${left} of ${live.partitions} tasks to finish their input. They and the stages before them must be running.`,
      );
    said = left;
  }
}
