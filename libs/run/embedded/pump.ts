import { counted } from '../../errors/counted.js';
import type { TaskReport } from '../../runtime/task/report.js';
import type { LocalJob } from '../../runtime/worker/local-job.js';
import { Bell } from '../../time/bell.js';
import type { Clock } from '../../time/clock.js';
import type { Surroundings } from '../surroundings.js';
import type { FileFeed } from './file-feed.js';

const PROGRESS_INTERVAL_MS = 250;

/**
 * Feeds the job until it ends, is stopped or `drained` says that it is done. Of the files, the one that is furthest back in event time is read next.
 */
export async function pump(
  job: LocalJob,
  feeds: ReadonlyMap<string, FileFeed>,
  { clock, showProgress }: { clock: Clock } & Pick<Surroundings, 'showProgress'>,
  stop: AbortSignal,
  drained: (reports: TaskReport[]) => Promise<boolean>,
): Promise<void> {
  const bell = new Bell(clock);
  stop.addEventListener('abort', bell.ring);
  for (let progressAt = Date.now() + PROGRESS_INTERVAL_MS; ; await job.rest(bell)) {
    await job.drain(stop);
    const reports = job.reports();
    if ((await drained(reports)) || job.finished || stop.aborted) return;
    const unread = reports.filter(({ stage, awaited }) => feeds.get(stage)?.behind && awaited === undefined);
    const untimed = unread.find(({ stage }) =>
      job.tasks.some(({ env }) => env.id.stage === stage && env.stage.source?.time === undefined),
    );
    const next = untimed ?? unread.find(({ watermark }) => unread.every((other) => other.watermark >= watermark));
    for (const [name, feed] of feeds) if (feed.input.live || name === next?.stage) feed.refill(bell.ring);
    if (unread.length === 0 || Date.now() < progressAt) continue;
    progressAt = Date.now() + PROGRESS_INTERVAL_MS;
    showProgress?.(
      unread.map((report) => describeProgress(report, feeds.get(report.stage)?.input.progress())).join(', '),
    );
  }
}

function describeProgress({ stage, stats }: TaskReport, fraction: number | undefined): string {
  return `${stage}: ${counted(stats.recordsIn, 'record')}${fraction === undefined ? '' : ` (${Math.floor(fraction * 100)}%)`}`;
}
