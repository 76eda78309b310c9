import { connectSite } from '../run/cluster/connect.js';
import { LayoutStore } from '../runtime/layout/layout-store.js';
import type { Site } from '../runtime/layout/site.js';
import type { SiteFlags } from './flags.js';
import { loadJob } from './load-job.js';
import { terminal } from './surroundings.js';

/** For a command that looks at or changes a deployed job. Its connections end with the process. */
export async function openSite(job: string, flags: SiteFlags): Promise<{ site: Site; layouts: LayoutStore }> {
  const site = await connectSite((await loadJob(job, flags)).plan, flags, terminal());
  return { site, layouts: new LayoutStore(site) };
}
