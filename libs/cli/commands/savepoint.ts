import { JobError } from '../../errors/job-error.js';
import { connectSite } from '../../run/cluster/connect.js';
import { checkNotUsed } from '../../run/embedded/paths.js';
import { toPath } from '../../run/savepoints/savepoint-output.js';
import { writeSavepoint } from '../../run/savepoints/write-savepoint.js';
import { LayoutStore } from '../../runtime/layout/layout-store.js';
import type { SiteFlags } from '../flags.js';
import { loadJob } from '../load-job.js';
import { toStandardOutput } from '../piped-savepoint.js';
import { terminal } from '../surroundings.js';
import { plainLogger, say } from '../terminal.js';

export async function savepoint(
  job: string,
  flags: SiteFlags & { to: string; keep?: number; stop?: boolean },
): Promise<void> {
  if (flags.to === '-' && flags.keep !== undefined) throw new JobError('--keep needs a folder in --to.');
  const piped = flags.to === '-' ? toStandardOutput() : undefined;
  const { plan, file } = await loadJob(job, flags);
  checkNotUsed('The savepoint', flags.to, [file]);
  const site = await connectSite(plan, flags, terminal());
  const layouts = new LayoutStore(site);
  await layouts.refresh();
  const output = piped ?? (await toPath(flags.to, site.app, plainLogger, flags.keep));
  try {
    await writeSavepoint(site, layouts, output, flags.stop);
  } finally {
    await output.close();
  }
  if (flags.stop) say(`App ${site.app} has stopped there. headrace apply lets it go on.`);
}
