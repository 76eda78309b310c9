/** The topics, views and groups that a job has stopped using. */
import { JobError, messageOf } from '../../errors/job-error.js';
import { type Generation, type Layout, type Litter, ownTopics, tasksOf, viewOf } from '../layout/layout.js';
import type { Site } from '../layout/site.js';
import type { Progress } from './retrying.js';

export function litterOf(app: string, layout: Layout, stage: string, generation: Generation): Litter {
  const views = tasksOf(stage, generation).map((task) => viewOf(app, layout, task));
  return { topics: ownTopics(layout, stage, generation), views, groups: [] };
}

export function together(all: readonly Partial<Litter>[]): Litter {
  const each = (part: keyof Litter): string[] => all.flatMap((litter) => litter[part] ?? []);
  return { topics: each('topics'), views: each('views'), groups: each('groups') };
}

/** What the job may not remove is left, and said so. */
export async function removeLitter(
  { log, store }: Site,
  { topics, views, groups }: Litter,
  progress: Progress,
): Promise<void> {
  if (topics.length > 0) {
    await log.remove(topics).catch((error) => {
      if (!(error instanceof JobError)) throw error;
      progress(`${error.message} The job no longer uses those topics.`);
    });
  }
  for (const view of views) await store.task(view).remove();
  // A group that is left would show a lag that only grows, until Kafka expires it.
  await log.removeGroups(groups).catch((error) => progress(`${messageOf(error)} The job no longer uses that group.`));
}
