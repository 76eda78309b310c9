import { JobError } from '../../errors/job-error.js';
import { bytesOf, OutOfRange } from '../../ports/log.js';
import type { Mark, TaskStore } from '../../ports/store.js';
import { readRange } from '../layout/read-range.js';
import type { Site } from '../layout/site.js';
import { OutOfStep, TaskRows } from './task-rows.js';

type RestoreNeeds = Pick<Site, 'log' | 'clock' | 'logger' | 'tuning' | 'uniqueId' | 'local'>;

/**
 * Brings a task's view in the store up to the end of its changelog. The caller has fenced the task, so
 * that end stays where it is. Normally there is nothing to replay, whatever the size of the state.
 */
export async function restore(
  site: RestoreNeeds,
  store: TaskStore,
  topic: string,
  partition: number,
  signal?: AbortSignal,
): Promise<TaskRows> {
  const now = site.clock.now();
  // A fetch reply's idea of the end can be stale, so it is asked for.
  const end = await site.log.offset(topic, partition, 'latest');
  const { mark } = await store.read([]);
  let tombstoneLife: number | undefined;

  const replay = async (from: Mark): Promise<TaskRows | undefined> => {
    const rows = new TaskRows(store, from.build, from.applied, site.tuning.chunkRows);
    for await (const { records, position } of readRange(
      site,
      { topic, partition, from: from.applied, to: end },
      signal,
    )) {
      // Compaction may have removed a tombstone that the view never had. One offset past it is only its own marker.
      if (end > from.applied + 1) {
        tombstoneLife ??= await site.log.tombstoneLife(topic);
        if (site.clock.now() - from.completeAt > tombstoneLife / 2) return undefined;
      }
      if (records.some(({ offset }) => offset >= end)) throw new OutOfStep('another worker has taken this task over');
      const replayed = rows.chunks();
      for (const record of records) replayed.push({ id: String(record.key()), value: bytesOf(record) });
      await rows.apply(
        replayed,
        (i) => records[i].offset + 1,
        Math.min(position, end),
        position >= end ? now : undefined,
      );
    }
    return rows;
  };

  try {
    if (mark !== undefined && mark.applied > end) throw await aheadOfChangelog(site, topic, partition, mark);
    const caughtUp = mark && (await replay(mark));
    if (caughtUp) return caughtUp;
    if (end > 0 && !site.local) site.logger.info('Rebuilding state in Redis from the changelog', { topic, partition });
    const fresh: Mark = { build: site.uniqueId(), applied: 0, completeAt: now, lacks: end > 0 ? 'rebuild' : undefined };
    await store.restart(mark?.build, fresh);
    const rebuilt = await replay(fresh);
    if (rebuilt) return rebuilt;
    throw new Error(`the rebuild took more than half of delete.retention.ms of ${topic}; raise that if this repeats`);
  } catch (error) {
    if (!(error instanceof OutOfRange)) throw error;
    throw new JobError(
      `Records have been deleted from partition ${partition} of the changelog ${topic}, so its state cannot be restored. ` +
        'Its cleanup.policy must be compact alone. Use headrace reset to start the job afresh.',
    );
  }
}

async function aheadOfChangelog(site: RestoreNeeds, topic: string, partition: number, mark: Mark): Promise<Error> {
  if ((await site.log.offset(topic, partition, 'latest')) >= mark.applied)
    return new OutOfStep('another worker has taken this task over');
  return new JobError(
    `Kafka has lost committed records from partition ${partition} of ${topic}: Redis holds it up to offset ${mark.applied}, which is past its end. ` +
      'Restore the broker, or use headrace reset to start the job afresh.',
  );
}
