/**
 * Changes a stage's partition count while the job runs. Every step can be repeated, and once the intent
 * is in the layout the change only rolls forward: any later call finishes it first.
 */

import { JobError } from '../../errors/job-error.js';
import { isSingle, isSource } from '../../plan/signature.js';
import { sleep } from '../../time/clock.js';
import {
  type Generation,
  idOf,
  LAYOUT_VERSION,
  type Layout,
  ownTopics,
  tasksOf,
  withGenerations,
} from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import { taskKey } from '../layout/names.js';
import { createGeneration } from '../layout/prepare.js';
import type { Site } from '../layout/site.js';
import { exchangeReports } from '../worker/board.js';
import { copyState } from './copy-state.js';
import { litterOf, removeLitter } from './litter.js';
import { type Progress, retrying } from './retrying.js';

const POLL_MS = 200;

/** It goes by the layout alone, so the code at hand need not be what is running. */
export function rescale(
  site: Site,
  layouts: LayoutStore,
  name: string,
  partitions: number,
  progress: Progress,
): Promise<void> {
  return retrying(site.clock, progress, async () => {
    for (;;) {
      await finishRescales(site, layouts, progress);
      const layout = layouts.current;
      if (layout.stages[name] === undefined)
        throw new JobError(`App ${site.app} has no stage ${name} yet. Run headrace apply.`);
      if (isSingle(layout.signature[name]) && partitions !== 1)
        throw new JobError(`${name} always has one task, as it is a generator or an unkeyed window.`);
      if (layout.stages[name].live.partitions === partitions) return;
      if (layout.cut?.stopped)
        throw new JobError(`App ${site.app} is stopped at a savepoint. headrace apply lets it go on.`);
      if (layout.cut === undefined) await begin(site, layouts, name, partitions);
      else await sleep(site.clock, POLL_MS);
    }
  });
}

export async function finishRescales(site: Site, layouts: LayoutStore, progress: Progress): Promise<void> {
  for (let stage = rescaling(await layouts.refresh()); stage !== undefined; stage = rescaling(await layouts.refresh()))
    await finish(site, layouts, stage, progress);
}

/** The stage whose rescale is unfinished. */
export function rescaling({ stages }: Layout): string | undefined {
  return Object.keys(stages).find((name) => stages[name].next !== undefined || stages[name].previous !== undefined);
}

async function begin(site: Site, layouts: LayoutStore, name: string, partitions: number): Promise<void> {
  await layouts.update(async (stored) => {
    const layout = stored as Layout;
    const live = layout.stages[name]?.live;
    if (layout.bounded)
      throw new JobError('A bounded job keeps its partition counts, since its workers leave as their stages end.');
    if (live === undefined || live.partitions === partitions || layout.cut || rescaling(layout)) return layout;
    const source = isSource(layout.signature[name]);
    if (source) await checkSource(site, layout, name, partitions);
    const made = await createGeneration(site, { id: idOf(layout, name), source }, live.number + 1, partitions);
    const next = source ? { ...made, input: live.input, startOffsets: live.startOffsets } : made;
    // Only a job that was reset without its layout leaves such topics behind.
    if ((await site.log.offset(next.changelog.name, 0, 'latest')) > 0 && (await layouts.refresh()) === layout) {
      throw new JobError(
        `${ownTopics(layout, name, next).join(' and ')} must be left from an earlier job. Delete that, and try again.`,
      );
    }
    return withGenerations(layout, name, { live, next });
  });
}

/** The most tasks that a source can have now: one for each partition. */
export async function mostTasks({ log }: Site, layout: Layout, source: string): Promise<number> {
  const { input, partitions } = layout.stages[source].live;
  return (await log.describe([input?.name as string])).get(input?.name as string)?.partitions ?? partitions;
}

async function checkSource(site: Site, layout: Layout, name: string, partitions: number): Promise<void> {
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

async function finish(site: Site, layouts: LayoutStore, name: string, progress: Progress): Promise<void> {
  const before = layouts.current;
  const { live, next, previous } = before.stages[name];
  if (next !== undefined) {
    progress(`Rescaling ${name} from ${live.partitions} to ${next.partitions} partitions`);
    if (!(await awaitRetirement(site, layouts, name, live, progress))) return;
    await copyState(site, layouts, name, progress);
    await layouts.update(async (layout) =>
      layout?.stages[name]?.next?.changelog.name === next.changelog.name
        ? withGenerations(layout, name, { live: next, previous: live })
        : (layout as Layout),
    );
    return;
  }
  const old = previous as Generation;
  progress(`${name} is live on ${live.partitions} partitions; removing its old topics and keys`);
  await removeLitter(site, litterOf(site.app, before, name, old), progress);
  await layouts.update(async (layout) =>
    layout?.stages[name]?.previous?.changelog.name === old.changelog.name
      ? withGenerations(layout, name, { live: layout.stages[name].live })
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
  for (let said: number | undefined; ; await sleep(site.clock, POLL_MS)) {
    const layout = await layouts.refresh();
    if (layout.stages[stage]?.live.changelog.name !== live.changelog.name) return false;
    const finished = new Set((await exchangeReports(site, layout)).filter((report) => report.finished).map(taskKey));
    const left = tasksOf(stage, live).filter((task) => !finished.has(taskKey(task))).length;
    if (left === 0) return true;
    if (left !== said)
      progress(
        `Waiting for ${left} of ${live.partitions} tasks to finish their input. They and the stages before them must be running.`,
      );
    said = left;
  }
}
