import { rescale } from '../../runtime/admin/rescale.js';
import { admit, prepareJob } from '../../runtime/layout/prepare.js';
import { openSite } from '../cluster/connect.js';
import { startOptions } from '../cluster/local-worker.js';
import type { Named, RunFlags } from '../flags.js';
import { stageCounts } from '../load-job.js';
import { say } from '../terminal.js';

export async function apply(job: string, flags: RunFlags & { scale?: Named }): Promise<void> {
  const { site, layouts } = await openSite(job, flags);
  const stagePartitions = stageCounts(site.plan, flags.scale);
  const options = { ...startOptions(flags), stagePartitions };
  const layout = await layouts.read();
  // New code is only checked here. Its own workers record it, so the old ones can still take part in a rescale.
  if (layout === undefined) await prepareJob(site, layouts, options);
  else admit(site, layout, options);
  for (const [name, count] of stagePartitions) await rescale(site, layouts, name, count, say);
  const counts = Object.entries((await layouts.refresh()).stages).map(
    ([name, { live }]) => `${name} ${live.partitions}`,
  );
  say(`App ${site.app} fits this job. Partitions: ${counts.join(', ')}.`);
}
