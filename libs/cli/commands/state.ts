import { JobError } from '../../errors/job-error.js';
import { toJson } from '../../formats/json.js';
import { stageNamed } from '../../plan/named.js';
import type { Plan } from '../../plan/plan.js';
import { connectSite } from '../../run/cluster/connect.js';
import { openSavepoint } from '../../run/savepoints/open-savepoint.js';
import { holdsAnything, type KeyedSnapshot, StateService } from '../../runtime/reading/state-service.js';
import { readSavedKey } from '../../runtime/savepoint/read-saved-key.js';
import { type Key, keyId } from '../../values/key.js';
import type { SiteFlags } from '../flags.js';
import { loadJob } from '../load-job.js';
import { terminal } from '../surroundings.js';
import { printLine } from '../terminal.js';

type StateFlags = SiteFlags & { stage: string; key?: string; from?: string };

export async function state(job: string, flags: StateFlags): Promise<void> {
  const { plan } = await loadJob(job, flags);
  if (!stageNamed(plan, flags.stage).single && flags.key === undefined) throw new JobError('Name the key with --key.');
  const found = await read(plan, readings(flags.key), flags);
  printLine(JSON.stringify(JSON.parse(toJson(found.find(holdsAnything) ?? found[0])), null, 2));
}

async function read(plan: Plan, keys: (Key | undefined)[], flags: StateFlags): Promise<KeyedSnapshot[]> {
  if (flags.from === undefined)
    return new StateService(await connectSite(plan, flags, terminal()), false).getMany(flags.stage, keys);
  const savepoint = await openSavepoint(flags.from);
  return Promise.all(keys.map(async (key) => ({ key, ...(await readSavedKey(savepoint, plan, flags.stage, key)) })));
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
