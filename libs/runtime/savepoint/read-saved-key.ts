import { JobError } from '../../errors/job-error.js';
import { compare, type StageChange } from '../../plan/change.js';
import type { Plan } from '../../plan/plan.js';
import { KeyState } from '../../state/key-state.js';
import type { Key } from '../../values/key.js';
import type { KeySnapshot } from '../reading/key-viewer.js';
import { shownStage } from '../reading/shown-stage.js';
import { keptState } from './load-state.js';
import type { Savepoint } from './savepoint-reader.js';

/** A key as the code at hand would find it, at the moment when the savepoint was taken. */
export async function readSavedKey(
  savepoint: Savepoint,
  plan: Plan,
  stageName: string,
  key: Key | undefined,
): Promise<KeySnapshot> {
  const { job, name } = savepoint;
  const { stage, viewer, idOf } = shownStage(plan, stageName, false);
  const id = idOf(key);
  const change = compare(job, plan).stages.find((each) => each.stage === stage) as StageChange;
  if (change.was === undefined || change.rows === 'dropped')
    throw new JobError(
      `The savepoint ${name} has no state that ${stage.name} can read. ${change.losses.join('; ')}`.trim(),
    );
  for await (const keys of savepoint.keys()) {
    const found = keys.find((each) => each.id === id && each.stage === change.was);
    if (found !== undefined) return viewer.show(keptState(found, job, change, job.takenAt), job.takenAt);
  }
  return viewer.show(new KeyState(id), job.takenAt);
}
