/** Gives a stage of a halted job a new changelog, with its rows converted or dropped. Its frames stay where they are. */

import type { StageChange } from '../../plan/change.js';
import { type KeyLetter, keyRow } from '../../state/row.js';
import { type Generation, idOf, tasksOf } from '../layout/layout.js';
import { copierId, labelOf, stageTopic } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { type Checkpoint, readCheckpoint } from '../storage/checkpoint.js';
import { keyLetterOf } from '../task/head.js';
import { timeReached } from './changed-stage.js';
import { convertKey } from './convert-key.js';
import { Heirs } from './heirs.js';
import type { HeldCut } from './held-cut.js';
import type { Progress } from './retrying.js';
import { broadcastOf, keysOf, rowsOf } from './stored-task.js';

export interface Revised {
  readonly live: Generation;
  /** The changelogs that killed runs had begun. */
  readonly spoilt: readonly string[];
}

export async function reviseStage(site: Site, cut: HeldCut, change: StageChange, progress: Progress): Promise<Revised> {
  const was = change.was as string;
  const { layout } = cut;
  const { live, ttls } = layout.stages[was];
  const producer = await site.log.fence(copierId(site.app));
  await cut.confirm();
  const { spoilt, ...storage } = await emptyChangelog(site, idOf(layout, was), live);
  const tasks = tasksOf(was, live);
  const heirs = await Heirs.open(
    tasks.map(() => producer),
    storage.changelog.name,
    site.uniqueId(),
  );
  const dropped = change.rows === 'dropped';
  const checkpoints: (Checkpoint | undefined)[] = [];
  for (const task of tasks) {
    const rows = await rowsOf(site, layout, task);
    checkpoints.push(await readCheckpoint(rows, task.partition));
    if (dropped) continue;
    const now = { processing: site.clock.now(), event: timeReached([checkpoints.at(-1)?.stage]) };
    const conversion = { states: change.states, ttls, now };
    heirs.setBroadcast(convertKey(await broadcastOf(rows), true, conversion), task.partition);
    for await (const [state] of keysOf(rows)) {
      heirs.addKey(convertKey(state, false, conversion), keyRow(keyLetterOf(change.stage) as KeyLetter, state.id));
      if (heirs.full) await heirs.commit();
    }
    progress(`Converted task ${task.partition + 1} of ${tasks.length} of ${was}: ${heirs.keys} keys so far`);
  }
  await heirs.commit((task, totals) => {
    const old = checkpoints[task];
    return old?.stage && { ...old, stage: { ...old.stage, totals, scan: dropped ? undefined : old.stage.scan } };
  });
  const ends = dropped
    ? tasks.map(({ partition }) => site.log.offset(live.input?.name as string, partition, 'latest'))
    : undefined;
  return { live: { ...live, ...storage, partialsFrom: ends ? await Promise.all(ends) : live.partialsFrom }, spoilt };
}

/** The first try has a name that can be told beforehand, for a cluster whose topics are made by hand. */
async function emptyChangelog(
  { app, log }: Site,
  id: string,
  { number, partitions, revision: last = 0 }: Generation,
): Promise<Pick<Generation, 'changelog' | 'revision'> & Pick<Revised, 'spoilt'>> {
  const spoilt: string[] = [];
  for (let revision = last + 1; ; revision++) {
    const name = stageTopic(app, id, labelOf(number, revision), 'changelog');
    const made = (await log.create([{ name, partitions, kind: 'changelog' }])).get(name);
    if ((made?.partitions as number) < partitions) await log.grow(name, partitions);
    const ends = await Promise.all(Array.from({ length: partitions }, (_, p) => log.offset(name, p, 'latest')));
    if (ends.every((end) => end === 0)) return { changelog: { name, id: made?.id as string }, revision, spoilt };
    spoilt.push(name);
  }
}
