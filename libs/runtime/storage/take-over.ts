import type { Destination, Producer } from '../../ports/log.js';
import { checkTopics } from '../layout/check-topics.js';
import { generationOf, type Layout } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import { storeName, type TaskId, transactionalId } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { type Checkpoint, readCheckpoint } from './checkpoint.js';
import { restore } from './restore.js';
import { OutOfStep, type TaskRows } from './task-rows.js';

export interface TaskStorage {
  readonly layout: Layout;
  readonly producer: Producer;
  readonly changelog: Destination;
  readonly rows: TaskRows;
  readonly checkpoint: Checkpoint | undefined;
}

/** Fences a task's former owner, and only then reads where it stopped. */
export async function takeOver(
  site: Site,
  layouts: LayoutStore,
  task: TaskId,
  signal?: AbortSignal,
): Promise<TaskStorage> {
  const producer = await site.log.fence(transactionalId(site.app, task));
  const layout = await layouts.refresh(signal);
  const generation = generationOf(layout, task);
  if (generation === undefined) throw new OutOfStep('the stage has been rescaled');
  await checkTopics(site, layouts, [task.stage]);
  const store = site.store.task(storeName(site.app, layout.instance, task));
  const rows = await restore(site, store, generation.changelog.name, task.partition, signal);
  const changelog = (await producer.open(generation.changelog.name))[task.partition];
  if (changelog === undefined) throw new OutOfStep("the changelog's new partitions are not there yet");
  return { layout, producer, changelog, rows, checkpoint: await readCheckpoint(rows) };
}
