import type { Generation } from './layout.js';
import { groupOf, type TaskId } from './names.js';
import type { Site } from './site.js';

/**
 * A task's backlog as the brokers know it, for one that is not running and so cannot see it grow. `reported` is the
 * offset that it last said it had committed, which its group's can lag behind.
 */
export async function storedBacklog(
  { app, log }: Pick<Site, 'app' | 'log'>,
  { stage, partition }: TaskId,
  { input, startOffsets, endOffsets }: Generation,
  reported = 0,
): Promise<number> {
  if (input === undefined) return 0;
  const [committed, earliest, latest] = await Promise.all([
    log.groupOffset({ group: groupOf(app, stage), topic: input.name, partition }),
    log.offset(input.name, partition, 'earliest'),
    endOffsets?.[partition] ?? log.offset(input.name, partition, 'latest'),
  ]);
  return Math.max(0, latest - Math.max(earliest, reported, committed ?? startOffsets?.[partition] ?? 0));
}
