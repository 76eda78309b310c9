import { readsTopic } from '../../plan/signature.js';
import { generationOf, type Layout, shareOf } from './layout.js';
import { groupOf, type TaskId } from './names.js';
import type { Site } from './site.js';

/**
 * A task's backlog as the brokers know it, for one that is not running and so cannot see it grow. `reported` is the
 * offset that a task with one partition last said it had committed, which its group's can lag behind.
 */
export async function storedBacklog(
  { app, log }: Pick<Site, 'app' | 'log'>,
  task: TaskId,
  layout: Layout,
  reported = 0,
): Promise<number> {
  const generation = generationOf(layout, task);
  if (generation?.input === undefined) return 0;
  const { input, startOffsets, endOffsets } = generation;
  const isSource = readsTopic(layout.signature[task.stage]);
  const count = isSource ? (await log.describe([input.name])).get(input.name)?.partitions : undefined;
  const backlogs = shareOf(task, generation, count ?? 0).map(async (partition) => {
    const [committed, earliest, latest] = await Promise.all([
      log.groupOffset({ group: groupOf(app, task.stage), topic: input.name, partition }),
      log.offset(input.name, partition, 'earliest'),
      endOffsets?.[partition] ?? log.offset(input.name, partition, 'latest'),
    ]);
    return Math.max(
      0,
      latest - Math.max(earliest, isSource ? 0 : reported, committed ?? startOffsets?.[partition] ?? 0),
    );
  });
  return (await Promise.all(backlogs)).reduce((a, b) => a + b);
}
