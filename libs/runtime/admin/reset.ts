import { JobError } from '../../errors/job-error.js';
import { type Layout, tasksOf } from '../layout/layout.js';
import { errorsName, groupOf, layoutTopic, stageTopic, storeName } from '../layout/names.js';
import type { Site } from '../layout/site.js';

/** What belongs to a job alone. Its sources and outputs are not among them. */
export interface Belongings {
  /** The layout's topic is last, so that a reset that is killed can be run again. */
  readonly topics: readonly string[];
  readonly groups: readonly string[];
  readonly layout: Layout | undefined;
}

export async function belongingsOf(site: Site, layout: Layout | undefined): Promise<Belongings> {
  const stages = [...new Set([...Object.keys(layout?.stages ?? {}), ...site.plan.stages.map(({ name }) => name)])];
  const candidates = stages.flatMap((stage) => {
    const live = layout?.stages[stage]?.live.number ?? 1;
    // A start or a rescale that died may have made topics that the layout does not name.
    return [live - 1, live, live + 1].flatMap((number) =>
      (['frames', 'changelog'] as const).map((kind) => stageTopic(site.app, stage, number, kind)),
    );
  });
  const all = [...candidates, layoutTopic(site.app)];
  const found = await site.log.describe(all);
  const groups = stages.map((stage) => groupOf(site.app, stage));
  const members = await site.log.members(groups);
  const busy = stages.filter((_, i) => members[i] > 0);
  if (busy.length > 0)
    throw new JobError(
      `Workers are still running ${busy.join(', ')}. Stop them first; a killed one counts until its session times out.`,
    );
  return { topics: all.filter((topic) => found.has(topic)), groups, layout };
}

export async function reset(site: Site, { topics, groups, layout }: Belongings): Promise<void> {
  for (const [stage, { live, next, previous }] of Object.entries(layout?.stages ?? {})) {
    const tasks = [live, next, previous].flatMap((generation) => (generation ? tasksOf(stage, generation) : []));
    for (const task of tasks) await site.store.task(storeName(site.app, layout?.instance as string, task)).remove();
  }
  if (layout !== undefined) await site.store.board(storeName(site.app, layout.instance, 'board')).remove();
  await site.store.board(errorsName(site.app)).remove();
  await site.log.removeGroups(groups);
  await site.log.remove(topics.slice(0, -1));
  await site.log.remove(topics.slice(-1));
}
