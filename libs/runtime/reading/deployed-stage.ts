/** Finds a stage of the reader's code in the deployed job, whose code may be older or newer. */
import { JobError } from '../../errors/job-error.js';
import { compare } from '../../plan/change.js';
import type { Stage } from '../../plan/plan.js';
import { compareState } from '../../plan/state-change.js';
import { idOf, type Layout } from '../layout/layout.js';
import type { Site } from '../layout/site.js';

/** Returns its name there. It is followed through a rename by `knownId`, or else by the name that it had first. */
export function deployedName({ plan, app }: Site, layout: Layout, stage: Stage, knownId = stage.name): string {
  const matched = compare(layout, plan).stages.find((each) => each.stage === stage)?.was;
  const byId = Object.keys(layout.stages).find((name) => idOf(layout, name) === knownId);
  const name = knownId === stage.name ? (matched ?? byId) : (byId ?? matched);
  if (name === undefined)
    throw new JobError(`App ${app} has no stage ${stage.name}. Deploy this code, or read with the code that runs.`);
  const { changes, losses, undeclared = 0, lateness } = compareState(layout, name, stage, new Map());
  if (losses.length > undeclared || changes.length > (lateness === undefined ? 0 : 1))
    throw new JobError(
      `App ${app} keeps the state of ${stage.name} otherwise than this code: ${[...losses, ...changes].join('; ')}. Read with the code that runs.`,
    );
  return name;
}
