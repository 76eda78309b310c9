import { JobError } from '../../errors/job-error.js';
import { toJson } from '../../formats/json.js';
import type { Plan, Stage } from '../../plan/plan.js';
import { type KeySnapshot, readKey } from '../../runtime/admin/read-key.js';
import { LayoutStore } from '../../runtime/layout/layout-store.js';
import { readSavedKey } from '../../runtime/savepoint/read-saved-key.js';
import { type Key, keyId } from '../../values/key.js';
import { connectSite } from '../cluster/connect.js';
import type { SiteFlags } from '../flags.js';
import { loadJob, stageNamed } from '../load-job.js';
import { openSavepoint } from '../savepoints/open-savepoint.js';
import { plainLogger, printLine } from '../terminal.js';

type StateFlags = SiteFlags & { stage: string; key?: string; from?: string };

export async function state(job: string, flags: StateFlags): Promise<void> {
  const { plan } = await loadJob(job);
  const stage = stageNamed(plan, flags.stage);
  if (flags.key === undefined && !stage.single) throw new JobError('Name the key with --key.');
  const read = await readerOf(plan, stage, flags);
  const found = await Promise.all(readings(flags.key).map(async (key) => ({ key, ...(await read(key)) })));
  printLine(JSON.stringify(JSON.parse(toJson(found.find(holdsAnything) ?? found[0])), null, 2));
}

async function readerOf(
  plan: Plan,
  stage: Stage,
  flags: StateFlags,
): Promise<(key: Key | undefined) => Promise<KeySnapshot>> {
  if (flags.from !== undefined) {
    const savepoint = await openSavepoint(flags.from);
    return (key) => readSavedKey(savepoint, plan, stage, key);
  }
  const site = await connectSite(plan, flags, plainLogger);
  const layout = await new LayoutStore(site).refresh();
  return (key) => readKey(site, layout, stage, key);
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
