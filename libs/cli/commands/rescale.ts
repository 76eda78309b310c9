import { counted } from '../../errors/counted.js';
import { stageNamed } from '../../plan/named.js';
import { rescale } from '../../runtime/admin/rescale.js';
import type { SiteFlags } from '../flags.js';
import { openSite } from '../open-site.js';
import { say } from '../terminal.js';

export async function rescaleStage(
  job: string,
  flags: SiteFlags & { stage: string; partitions: number },
): Promise<void> {
  const { site, layouts } = await openSite(job, flags);
  await rescale(site, layouts, stageNamed(site.plan, flags.stage).name, flags.partitions, say);
  say(`${flags.stage} has ${counted(flags.partitions, 'partition')}.`);
}
