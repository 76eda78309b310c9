import { isSource } from '../../plan/signature.js';
import { type Generation, tasksOf } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import { transactionalId } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { type Checkpoint, readCheckpoint } from '../storage/checkpoint.js';
import { sourceCheckpoint, stageCheckpoint } from './first-checkpoint.js';
import { Heirs } from './heirs.js';
import type { Progress } from './retrying.js';
import { broadcastOf, keysOf, rowsOf } from './stored-task.js';

/** Writes the retired tasks' keys or cursors to the next generation's changelog. */
export async function copyState(site: Site, layouts: LayoutStore, stage: string, progress: Progress): Promise<void> {
  const layout = layouts.current;
  const { live, next } = layout.stages[stage] as { live: Generation; next: Generation };
  const producers = await Promise.all(
    tasksOf(stage, next).map((task) => site.log.fence(transactionalId(site.app, task))),
  );
  // If the new tasks have started, their changelog is theirs. If they start later, they fence these producers.
  if ((await layouts.refresh()).stages[stage]?.next?.changelog.name !== next.changelog.name) return;
  const heirs = await Heirs.open(producers, next.changelog.name, site.uniqueId());
  const checkpoints: Checkpoint[] = [];
  for (const task of tasksOf(stage, live)) {
    const rows = await rowsOf(site, layout, task);
    const checkpoint = await readCheckpoint(rows, task.partition);
    if (checkpoint?.finished === undefined)
      throw new Error(`task ${task.partition} has not committed its last entry yet`);
    checkpoints.push(checkpoint);
    if (task.partition === 0) heirs.setBroadcast(await broadcastOf(rows));
    for await (const [state, row] of keysOf(rows)) {
      heirs.addKey(state, row);
      if (heirs.full) await heirs.commit();
    }
    progress(`Copied task ${task.partition + 1} of ${live.partitions}: ${heirs.keys} keys so far`);
  }
  await heirs.commit((task, totals) =>
    isSource(layout.signature[stage])
      ? sourceCheckpoint(checkpoints, (partition) => partition % next.partitions === task)
      : stageCheckpoint(checkpoints, totals),
  );
}
