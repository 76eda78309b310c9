/**
 * Finds out when a source with `loadFirst` has been loaded, and then says so in the layout, which lets the sources that
 * wait for it begin. It is loaded once its tasks have committed up to `loadTo`, and each stage on the way has in turn
 * committed all that it had been sent by then. A report can only be too old, so a lost one delays this and no more.
 */
import { type Load, loadsOf } from '../../plan/loading.js';
import { sleep } from '../../time/clock.js';
import { type Layout, tasksOf } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import { taskKey } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { exchangeReports } from './board.js';

const POLL_MS = 100;

export function withoutLoad(layout: Layout, source: string): Layout {
  const stage = layout.stages[source];
  return stage.loadTo === undefined
    ? layout
    : { ...layout, stages: { ...layout.stages, [source]: { ...stage, loadTo: undefined } } };
}

/** Resolves when none of `stages` has anything more to wait for, or `signal` aborts. */
export async function watchLoads(
  site: Site,
  layouts: LayoutStore,
  stages: readonly string[],
  signal: AbortSignal,
): Promise<void> {
  const awaited = [...loadsOf(site.plan)].filter(([, { waiting }]) => stages.some((stage) => waiting.has(stage)));
  const results = await Promise.allSettled(awaited.map(([source, load]) => watch(site, layouts, source, load, signal)));
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

async function watch(site: Site, layouts: LayoutStore, source: string, load: Load, signal: AbortSignal): Promise<void> {
  const isOver = (): boolean => signal.aborted || layouts.current.stages[source].loadTo === undefined;
  for (const stage of load.stages) {
    let sent: { generation: number; ends: number[] } | undefined;
    for (; ; await sleep(site.clock, POLL_MS, signal)) {
      if (isOver()) return;
      const layout = await layouts.refresh(signal);
      const { live, next } = layout.stages[stage];
      // During a rescale, what was sent may be in either generation.
      if (next !== undefined) continue;
      const tasks = tasksOf(stage, live);
      if (sent?.generation !== live.number) {
        const ends =
          stage === source
            ? []
            : tasks.map(({ partition }) => site.log.offset(live.input?.name as string, partition, 'latest'));
        sent = { generation: live.number, ends: await Promise.all(ends) };
      }
      const { ends } = sent;
      const reports = new Map((await exchangeReports(site, layout)).map((report) => [taskKey(report), report]));
      const isThrough = tasks.every((task) => {
        const { finished, loaded, position = -1 } = reports.get(taskKey(task)) ?? {};
        return finished === 'ended' || (stage === source ? loaded : position >= ends[task.partition]);
      });
      if (isThrough) break;
    }
  }
  await layouts.update(async (layout) => withoutLoad(layout as Layout, source), signal);
}
