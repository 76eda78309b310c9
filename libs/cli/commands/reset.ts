import { createInterface } from 'node:readline/promises';
import { JobError } from '../../errors/job-error.js';
import { belongingsOf, reset } from '../../runtime/admin/reset.js';
import type { Layout } from '../../runtime/layout/layout.js';
import type { SiteFlags } from '../flags.js';
import { openSite } from '../open-site.js';
import { say } from '../terminal.js';

export async function resetJob(job: string, flags: SiteFlags & { yes?: boolean }): Promise<void> {
  const { site, layouts } = await openSite(job, flags);
  // Without its layout a job's topics can still be found, though not its keys in Redis.
  const readLayout = (): Promise<Layout | undefined> =>
    layouts.read().catch((error) => (error.name === 'LayoutLost' ? undefined : Promise.reject(error)));
  const belongings = await belongingsOf(site, await readLayout());
  if (belongings.topics.length === 0) return say(`App ${site.app} has nothing to remove.`);
  say(
    `This removes all state and progress of app ${site.app}: its Redis keys, its groups, and these topics:\n  ${belongings.topics.join('\n  ')}`,
  );
  say('Sources and outputs stay. The next start reads its sources afresh, and so writes its results again.');
  if (!flags.yes) await confirm(site.app);
  // A worker may have started while the question was open.
  await reset(site, await belongingsOf(site, await readLayout()));
  say('Removed.');
}

async function confirm(app: string): Promise<void> {
  if (!process.stdin.isTTY)
    throw new JobError('Nothing was removed. There is no terminal to ask on, so confirm with --yes.');
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question(`Type ${app} to go on: `).catch(() => '');
  terminal.close();
  if (answer.trim() !== app) throw new JobError('Nothing was removed.');
}
