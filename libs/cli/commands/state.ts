import { JobError } from '../../errors/job-error.js';
import { toJson } from '../../formats/json.js';
import { type KeySnapshot, readKey } from '../../runtime/admin/read-key.js';
import { type Key, keyId } from '../../values/key.js';
import { openSite } from '../cluster/connect.js';
import type { SiteFlags } from '../flags.js';
import { stageNamed } from '../load-job.js';
import { printLine } from '../terminal.js';

export async function state(job: string, flags: SiteFlags & { stage: string; key?: string }): Promise<void> {
  const { site, layouts } = await openSite(job, flags);
  const stage = stageNamed(site.plan, flags.stage);
  if (flags.key === undefined && !stage.single) throw new JobError('Name the key with --key.');
  const layout = await layouts.refresh();
  const found = await Promise.all(
    readings(flags.key).map(async (key) => ({ key, ...(await readKey(site, layout, stage, key)) })),
  );
  printLine(JSON.stringify(JSON.parse(toJson(found.find(holdsAnything) ?? found[0])), null, 2));
}

/** What is typed as 7 may be the number or the text, which are different keys. */
function readings(typed: string | undefined): (Key | undefined)[] {
  try {
    const key = JSON.parse(typed ?? '');
    keyId(key);
    return [key, typed];
  } catch {
    return [typed];
  }
}

function holdsAnything({ state: held, eventTimers, processingTimers }: KeySnapshot): boolean {
  return Object.keys(held).length + eventTimers.length + processingTimers.length > 0;
}
