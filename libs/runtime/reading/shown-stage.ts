import { JobError } from '../../errors/job-error.js';
import { stageNamed } from '../../plan/named.js';
import type { Plan, Stage } from '../../plan/plan.js';
import type { KeyLetter } from '../../state/row.js';
import { type Key, type KeyId, keyId } from '../../values/key.js';
import { keyLetterOf } from '../task/head.js';
import { KeyViewer } from './key-viewer.js';

/** What is read for the name of a stage or a table. */
export interface ShownStage {
  readonly stage: Stage;
  readonly letter: KeyLetter;
  readonly viewer: KeyViewer;
  idOf(key: Key | undefined): KeyId;
}

/** `results` is as `KeyViewer` has it. */
export function shownStage(plan: Plan, name: string, results: boolean): ShownStage {
  const named = stageNamed(plan, name);
  const [stage, rowCell] = named.source?.table ? holderOf(plan, named) : [named];
  const letter = keyLetterOf(stage);
  if (letter === undefined) throw new JobError(`Stage ${name} keeps no keyed state.`);
  return {
    stage,
    letter,
    viewer: new KeyViewer(stage, results, rowCell),
    idOf: (key) => keyId(stage.single ? 0 : key),
  };
}

/** A table's own stage only reads its topic. The rows are in the stages that use it. */
function holderOf({ stages }: Plan, table: Stage): [Stage, string] {
  const [{ step: changes }] = table.root.next as { step: Stage['root'] }[];
  for (const stage of stages) {
    const { spec, inputs } = stage.root.node;
    const link = inputs.find(({ from }) => from === changes.node);
    if (link === undefined || spec.kind !== 'process' || 'sent' in spec.state) continue;
    return [stage, 'left' in spec.state ? ['left', 'right'][link.side] : 'row'];
  }
  throw new JobError(
    `No stage keeps all the rows of table ${table.name}. A lookup, a join, changes or a sink on it does.`,
  );
}
