/**
 * Writes a running job's state as it is at a cut. The job waits only until Redis has begun to put aside the rows that
 * are replaced from then on, and the copy is made while it runs.
 */
import { JobError, messageOf } from '../../errors/job-error.js';
import { CHECKPOINT_ROW } from '../../state/row.js';
import { sleep } from '../../time/clock.js';
import { drain, isAtCut } from '../admin/drain.js';
import { HeldCut } from '../admin/held-cut.js';
import { type Progress, retrying } from '../admin/retrying.js';
import { rowsOf } from '../admin/stored-task.js';
import { LAYOUT_VERSION, type Layout, liveTasks, viewOf } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import type { Site } from '../layout/site.js';
import { describeJob } from './describe-job.js';
import type { SavedJob } from './saved-job.js';
import { SavepointWriter, type WriteBytes } from './savepoint-writer.js';
import { TaskSnapshot } from './task-snapshot.js';

const KEEP_ALIVE_MS = 15_000;

export interface SavepointTarget {
  readonly write: WriteBytes;
  /** Takes back all that has been written. A pipe has no such thing. */
  restart?(): Promise<void>;
  /** Called once all is written, and before the job is stopped for good. */
  finish?(): Promise<void>;
}

/** With `stop`, the job stays at the cut. */
export function takeSavepoint(
  site: Site,
  layouts: LayoutStore,
  target: SavepointTarget,
  stop: boolean,
  progress: Progress,
): Promise<SavedJob> {
  let begun = false;
  const write: WriteBytes = (bytes) => {
    begun = true;
    return target.write(bytes);
  };
  return retrying(site.clock, progress, async () => {
    const snapshots = new Set<TaskSnapshot>();
    const over = new AbortController();
    try {
      if (begun) await target.restart?.();
      void keepAlive(site, snapshots, over.signal);
      const prepare = (layout: Layout): Layout => checked(site, layout);
      return (await HeldCut.hold(site, layouts, { prepare, progress }, async (cut) => {
        await drain(site, cut, progress);
        const [{ layout }, takenAt] = [cut, site.clock.now()];
        await takeSnapshots(site, layout, snapshots);
        if (!stop) await cut.release();
        progress(
          `Took a cut, and ${stop || layout.cut.stopped ? 'the job waits' : 'the job goes on'} while its state is written`,
        );
        const job = await writeAll(site, layout, snapshots, write, takenAt);
        await target.finish?.();
        if (stop) await cut.release((latest) => ({ ...latest, cut: { ...latest.cut, stopped: true } }));
        return job;
      })) as SavedJob;
    } catch (error) {
      if (!begun || target.restart !== undefined || error instanceof JobError) throw error;
      throw new JobError(
        `The savepoint was not finished: ${messageOf(error)}. Throw away what was written, and try again.`,
      );
    } finally {
      over.abort();
      await Promise.allSettled([...snapshots].map((snapshot) => snapshot.drop()));
    }
  });
}

function checked({ app }: Site, layout: Layout): Layout {
  const rescaled = Object.keys(layout.stages).find((name) => layout.stages[name].next !== undefined);
  if (layout.version < LAYOUT_VERSION)
    throw new JobError(
      `App ${app} was last run by an earlier Headrace, which cannot take a cut. Upgrade its workers first.`,
    );
  if (layout.bounded) throw new JobError('A bounded job has no savepoints, since time ends with its input.');
  if (layout.cut?.restoring) throw new JobError(`App ${app} is still being started from a savepoint.`);
  if (rescaled !== undefined)
    throw new JobError(
      `${rescaled} is being rescaled. Try again when that is over, or finish it with headrace rescale.`,
    );
  return layout;
}

/** Redis may have gone back since each task was seen at the cut, so what a snapshot has is checked. */
async function takeSnapshots(site: Site, layout: HeldCut['layout'], snapshots: Set<TaskSnapshot>): Promise<void> {
  const taken = liveTasks(layout).map(async (task) => {
    const snapshot = new TaskSnapshot(task, site.store.task(viewOf(site.app, layout, task)), layout.cuts as number);
    snapshots.add(snapshot);
    const last = layout.cut.halted ? (await (await rowsOf(site, layout, task)).read([CHECKPOINT_ROW]))[0] : undefined;
    const row = await snapshot.take();
    const isRight =
      last === undefined
        ? isAtCut(snapshot.checkpoint, layout.cut.number)
        : last?.toString('hex') === row?.toString('hex');
    if (!isRight) throw new Error('Redis has gone back to before the cut');
  });
  await Promise.all(taken);
}

/** Each snapshot is dropped as soon as it has been written. */
async function writeAll(
  site: Site,
  layout: Layout,
  snapshots: Set<TaskSnapshot>,
  write: WriteBytes,
  takenAt: number,
): Promise<SavedJob> {
  const of = (stage: string): TaskSnapshot[] => [...snapshots].filter(({ task }) => task.stage === stage);
  const stages = Object.keys(layout.stages);
  const checkpoints = new Map(stages.map((stage) => [stage, of(stage).map(({ checkpoint }) => checkpoint)]));
  const job = await describeJob(site, layout, checkpoints, takenAt);
  const writer = new SavepointWriter(write, job);
  for (const stage of stages) {
    writer.stage(stage);
    // Every task has had all that was broadcast.
    await of(stage)[0].writeBroadcast(writer);
    for (const snapshot of of(stage)) {
      await snapshot.writeKeys(writer);
      await snapshot.drop();
      snapshots.delete(snapshot);
    }
  }
  await writer.end();
  return job;
}

async function keepAlive({ clock }: Site, snapshots: ReadonlySet<TaskSnapshot>, over: AbortSignal): Promise<void> {
  for (await sleep(clock, KEEP_ALIVE_MS, over); !over.aborted; await sleep(clock, KEEP_ALIVE_MS, over))
    await Promise.allSettled([...snapshots].map((snapshot) => snapshot.keepAlive()));
}
