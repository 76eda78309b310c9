/** Writes a savepoint's keys and checkpoints into the changelogs of a new app. */

import type { Change, StageChange } from '../../plan/change.js';
import type { KeyState } from '../../state/key-state.js';
import { type KeyLetter, keyRow } from '../../state/row.js';
import { timeReached } from '../admin/changed-stage.js';
import { convertKey } from '../admin/convert-key.js';
import { sourceCheckpoint, stageCheckpoint } from '../admin/first-checkpoint.js';
import { Heirs } from '../admin/heirs.js';
import type { HeldCut } from '../admin/held-cut.js';
import type { Progress } from '../admin/retrying.js';
import { copierId } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import type { Checkpoint, SourceCheckpoint } from '../storage/checkpoint.js';
import { keyLetterOf } from '../task/head.js';
import type { Resumption } from './resume.js';
import type { SavedJob } from './saved-job.js';
import { type SavedKey, type Savepoint, stateOf } from './savepoint-reader.js';

/** What a saved key holds under the code at hand. */
export function keptState(key: SavedKey, job: SavedJob, { states, rows }: StageChange, now: number): KeyState {
  const state = stateOf(key);
  if (rows === undefined) return state;
  const { ttls, checkpoint } = job.stages[key.stage];
  return convertKey(state, key.id === undefined, {
    states,
    ttls,
    now: { processing: now, event: timeReached([checkpoint.stage]) },
  });
}

export async function loadState(
  site: Site,
  cut: HeldCut,
  savepoint: Savepoint,
  { change, resumptions }: { change: Change; resumptions: ReadonlyMap<string, Resumption> },
  progress: Progress,
): Promise<void> {
  const { job } = savepoint;
  const producer = await site.log.fence(copierId(site.app));
  await cut.confirm();
  const stages = new Map<string, { kept: StageChange; heirs: Heirs; tasks: number }>();
  for (const kept of change.stages.filter(({ was }) => was !== undefined)) {
    const { changelog, partitions: tasks } = cut.layout.stages[kept.stage.name].live;
    const heirs = await Heirs.open(Array(tasks).fill(producer), changelog.name, site.uniqueId());
    stages.set(kept.was as string, { kept, heirs, tasks });
  }
  const now = site.clock.now();
  for await (const keys of savepoint.keys()) {
    for (const key of keys) {
      const { kept, heirs } = stages.get(key.stage) ?? {};
      if (kept === undefined || heirs === undefined || kept.rows === 'dropped') continue;
      const state = keptState(key, job, kept, now);
      if (key.id === undefined) heirs.setBroadcast(state);
      else heirs.addKey(state, keyRow(keyLetterOf(kept.stage) as KeyLetter, key.id));
      if (heirs.full) await heirs.commit();
    }
  }
  for (const [was, { kept, heirs, tasks }] of stages) {
    const { name } = kept.stage;
    const saved = { ...job.stages[was].checkpoint, targets: targetsOf(job.stages[was].checkpoint, kept, change) };
    await heirs.commit((task, totals) =>
      saved.source
        ? ofSource(saved, resumptions.get(name), (partition) => partition % tasks === task)
        : stageCheckpoint([saved], totals),
    );
    if (heirs.keys > 0) progress(`Loaded ${heirs.keys} keys into ${name}`);
  }
}

/** In a new app a stage's id is its name, and an edge's wire has its number. */
function targetsOf(saved: Checkpoint, { stage }: StageChange, change: Change): Checkpoint['targets'] {
  const targets: Checkpoint['targets'] = {};
  for (const edge of stage.edges) {
    const receiver = change.stages.find((each) => each.stage.name === edge.to) as StageChange;
    const place = receiver.inputs[receiver.stage.inputs.indexOf(edge)];
    const sent = place === undefined ? undefined : saved.targets[receiver.was as string]?.edges[place];
    if (!Object.hasOwn(targets, edge.to)) targets[edge.to] = { generation: 1, edges: [] };
    targets[edge.to].edges[edge.number] = sent && { watermark: sent.watermark, idle: false };
  }
  return targets;
}

/** Partitions that are not the saved ones all start at the lowest watermark of those. */
function ofSource(
  saved: Checkpoint,
  resumption: Resumption | undefined,
  reads: (partition: number) => boolean,
): Checkpoint {
  const own = { ...sourceCheckpoint([saved], reads), finished: saved.finished };
  if (resumption?.samePartitions) return own;
  const source = { ...(own.source as SourceCheckpoint), partitions: undefined };
  return { ...own, source, generators: own.generators.map((times) => ({ ...times, partitions: undefined })) };
}
