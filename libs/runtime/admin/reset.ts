import { JobError } from '../../errors/job-error.js';
import type { Layout, Litter } from '../layout/layout.js';
import { errorsName, groupOf, labelOf, layoutTopic, stageTopic, storeName } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { litterOf, together } from './litter.js';

const KILLED_CHANGES = 5;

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
    const { id = stage, live } = layout?.stages[stage] ?? {};
    const { number = 1, revision = 0 } = live ?? {};
    // A start, a rescale or a change that died may have made topics that the layout does not name.
    const revised = Array.from({ length: KILLED_CHANGES }, (_, n) => labelOf(number, revision + 1 + n));
    return [number - 1, number, number + 1, ...revised].flatMap((label) =>
      (['frames', 'changelog'] as const).map((kind) => stageTopic(site.app, id, label, kind)),
    );
  });
  const all = [...new Set([...candidates, ...storedBy(site, layout).topics]), layoutTopic(site.app)];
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
  for (const view of storedBy(site, layout).views) await site.store.task(view).remove();
  if (layout !== undefined) await site.store.board(storeName(site.app, layout.instance, 'board')).remove();
  await site.store.board(errorsName(site.app)).remove();
  await site.log.removeGroups(groups);
  await site.log.remove(topics.slice(0, -1));
  await site.log.remove(topics.slice(-1));
}

function storedBy({ app }: Site, layout: Layout | undefined): Litter {
  const stages = Object.entries(layout?.stages ?? {}).flatMap(([stage, { live, next, previous }]) =>
    [live, next, previous].flatMap((generation) =>
      generation ? litterOf(app, layout as Layout, stage, generation) : [],
    ),
  );
  return together([...stages, layout?.litter ?? {}]);
}
