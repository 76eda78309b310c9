import type { Outage } from '../../operators/delivery.js';
import { awaitedBy } from '../layout/awaited.js';
import { type Cut, tasksOf } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import { groupOf } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { storedBacklog } from '../layout/stored-backlog.js';
import { unfollowedUpstreams } from '../layout/time-marks.js';
import { isFresh } from '../source/companions.js';
import type { TaskReport } from '../task/report.js';
import { exchangeReports } from '../worker/board.js';
import { type Blocker, findBlocker } from '../worker/diagnose.js';
import { type LastError, LastErrors } from '../worker/last-errors.js';

/** A stage as `headrace status --json` prints it. Counts are since each task was last taken over. */
export interface StageStatus {
  name: string;
  inputs: string[];
  outputs: string[];
  partitions: number;
  rescalingTo?: number;
  /** Members of its group. */
  replicas: number;
  running: number;
  ended: number;
  backlog: number;
  backlogUnit: 'records' | 'frames';
  /** The lowest of its active tasks', in milliseconds; null if event time has not started or has ended. */
  watermark: number | null;
  recordsIn: number;
  recordsOut: number;
  lateRecords: number;
  deadLetters: number;
  keys: number;
  timers: number;
  /** Of a source, the one with `loadFirst` that it is waiting for. */
  waitingFor?: string;
  /** Of a `sinkTo`: since when its writes have been failing, and why. */
  outage?: Outage;
  /** What is holding its event time. */
  blocker?: Blocker;
  /** It stays until the next, or until the app is reset. */
  lastError?: LastError;
}

export interface JobStatus {
  job: string;
  app: string;
  at: number;
  /** Why no task is taking input, if that is so. */
  paused?: string;
  /** Sources that read another job's output and make their own watermarks. */
  hints: string[];
  stages: StageStatus[];
}

export async function jobStatus(site: Site, layouts: LayoutStore): Promise<JobStatus> {
  const { plan, app, log, clock } = site;
  const layout = await layouts.refresh();
  const deployed = plan.stages.filter(({ name }) => layout.stages[name] !== undefined);
  const reports = await exchangeReports(site, layout);
  const replicas = await log.members(deployed.map(({ name }) => groupOf(app, name)));
  const errors = await new LastErrors(site).read();
  const at = clock.now();
  const stages = deployed.map(async (stage, index): Promise<StageStatus> => {
    const { live, next } = layout.stages[stage.name];
    const tasks = tasksOf(stage.name, live).map((id) => ({
      id,
      report: reports.find((r) => r.stage === id.stage && r.partition === id.partition),
    }));
    const known = tasks.flatMap(({ report }) => report ?? []);
    const sum = (count: (report: TaskReport) => number | undefined): number =>
      known.reduce((total, report) => total + (count(report) ?? 0), 0);
    const open = tasks.filter(({ report }) => !report?.finished);
    const active = open.filter(({ report }) => !report?.idle);
    const watermarkOf = ({ report }: (typeof tasks)[number]): number => report?.watermark ?? -Infinity;
    const lowest = (active.length > 0 ? active : open).toSorted(
      (a, b) => Math.sign(watermarkOf(a) - watermarkOf(b)) || 0,
    )[0];
    const timed = stage.inputs.some((edge) => edge.timed);
    const backlogs = open.map(({ id, report }) =>
      report && isFresh(report, at) ? report.backlog : storedBacklog(site, id, layout, report?.position),
    );
    return {
      name: stage.name,
      inputs: [...new Set(stage.inputs.map((edge) => edge.from))],
      outputs: [...stage.outputs],
      partitions: live.partitions,
      rescalingTo: next?.partitions,
      replicas: replicas[index],
      running: replicas[index] === 0 ? 0 : sum((report) => Number(isFresh(report, at) && !report.finished)),
      ended: sum((report) => Number(report.finished === 'ended')),
      backlog: (await Promise.all(backlogs)).reduce((a, b) => a + b, 0),
      backlogUnit: stage.source ? 'records' : 'frames',
      watermark: lowest && Number.isFinite(watermarkOf(lowest)) ? watermarkOf(lowest) : null,
      recordsIn: sum((report) => report.stats.recordsIn),
      recordsOut: sum((report) => report.stats.recordsOut),
      lateRecords: sum((report) => report.stats.lateRecords),
      deadLetters: sum((report) => report.stats.deadLetters),
      keys: sum((report) => report.state?.keys),
      timers: sum((report) => report.state?.timers),
      blocker: timed && lowest && !layout.cut ? findBlocker(plan, reports, lowest.id, at) : undefined,
      waitingFor: stage.source && awaitedBy(plan, stage.name)(layout),
      outage: known.find((report) => report.outage && isFresh(report, at))?.outage,
      lastError: errors.get(stage.name),
    };
  });
  return {
    job: plan.job,
    app,
    at,
    paused: layout.cut && whyPaused(layout.cut),
    hints: await unfollowedUpstreams(site),
    stages: await Promise.all(stages),
  };
}

function whyPaused({ stopped, restoring }: Cut): string {
  if (stopped) return 'The job was stopped at a savepoint. headrace apply lets it go on.';
  return restoring ? 'The job waits for the state of a savepoint.' : 'The job is paused for a savepoint or a change.';
}
