import { topicSources } from '../../plan/plan.js';
import { mostTasks, rescale } from '../../runtime/admin/rescale.js';
import { LAYOUT_VERSION } from '../../runtime/layout/layout.js';
import { admit, prepareJob } from '../../runtime/layout/prepare.js';
import { openSite } from '../cluster/connect.js';
import { startOptions } from '../cluster/local-worker.js';
import type { Named, RunFlags } from '../flags.js';
import { stageCounts } from '../load-job.js';
import { say } from '../terminal.js';

export async function apply(job: string, flags: RunFlags & { scale?: Named; atLeast?: Named }): Promise<void> {
  const { site, layouts } = await openSite(job, flags);
  const start = startOptions(flags);
  const layout = await layouts.read();
  const stagePartitions = stageCounts(site.plan, flags.scale);
  for (const [name, least] of stageCounts(site.plan, flags.atLeast))
    stagePartitions.set(
      name,
      Math.max(least, stagePartitions.get(name) ?? layout?.stages[name]?.live.partitions ?? start.partitions),
    );
  const options = { ...start, stagePartitions };
  // New code is only checked here. Its own workers record it, so the old ones can still take part in a rescale.
  if (layout === undefined) await prepareJob(site, layouts, options);
  else admit(site, layout, options);
  for (const [name, count] of stagePartitions) {
    const isSource = topicSources(site.plan).some((stage) => stage.name === name);
    // The workers of the first release cannot rescale a source, and are replaced only after this.
    if (isSource && layouts.current.version < LAYOUT_VERSION) {
      say(`${name} keeps its tasks until this Headrace runs it.`);
      continue;
    }
    const most = isSource ? await mostTasks(site, layouts.current, name) : Infinity;
    await rescale(site, layouts, name, Math.min(count, most), say);
  }
  const counts = Object.entries((await layouts.refresh()).stages).map(
    ([name, { live }]) => `${name} ${live.partitions}`,
  );
  say(`App ${site.app} fits this job. Partitions: ${counts.join(', ')}.`);
}
