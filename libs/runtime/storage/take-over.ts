import type { Destination } from '../../ports/log.js';
import { checkTopics } from '../layout/check-topics.js';
import { generationOf, type Layout, viewOf } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import type { TaskId } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { type Checkpoint, readCheckpoint } from './checkpoint.js';
import { restore } from './restore.js';
import type { TaskProducer } from './shared-transactions.js';
import { OutOfStep, type TaskRows } from './task-rows.js';

export interface TaskStorage {
  readonly layout: Layout;
  readonly producer: TaskProducer;
  /** How many partitions its input topic has. */
  readonly inputPartitions: number;
  readonly changelog: Destination;
  readonly rows: TaskRows;
  readonly checkpoint: Checkpoint | undefined;
}

/** Reads where a task stopped. `producer` must be the only one that can still write it. */
export async function takeOver(
  site: Site,
  layouts: LayoutStore,
  task: TaskId,
  producer: TaskProducer,
  signal?: AbortSignal,
): Promise<TaskStorage> {
  const layout = await layouts.refresh(signal);
  const generation = generationOf(layout, task);
  if (generation === undefined) throw new OutOfStep('the stage has been rescaled');
  const topics = await checkTopics(site, layouts, [task.stage]);
  const store = site.store.task(viewOf(site.app, layout, task));
  const rows = await restore(site, store, generation.changelog.name, task.partition, signal);
  const changelog = (await producer.open(generation.changelog.name))[task.partition];
  if (changelog === undefined) throw new OutOfStep("the changelog's new partitions are not there yet");
  const inputPartitions = topics.get(generation.input?.name as string)?.partitions ?? 1;
  return { layout, producer, inputPartitions, changelog, rows, checkpoint: await readCheckpoint(rows, task.partition) };
}
