/** Runs a job on files: the real runtime, over the in-memory ports. */

import { JobError } from '../../errors/job-error.js';
import { toJson } from '../../formats/json.js';
import { MemoryLog } from '../../memory/memory-log.js';
import type { Pending } from '../../memory/memory-producer.js';
import { MemoryStore } from '../../memory/memory-store.js';
import { racesOf } from '../../plan/loading.js';
import { DEAD_LETTERS, type Plan, showsKeys, topicOrigin } from '../../plan/plan.js';
import { LayoutStore } from '../../runtime/layout/layout-store.js';
import { randomId } from '../../runtime/layout/names.js';
import { LOCAL_TUNING } from '../../runtime/layout/tuning.js';
import type { Deployment } from '../../runtime/task/deployment.js';
import type { TaskReport } from '../../runtime/task/report.js';
import { createSourceTopics, localCodecs } from '../../runtime/worker/local-deployment.js';
import { LocalJob } from '../../runtime/worker/local-job.js';
import { Bell } from '../../time/bell.js';
import { SystemClock } from '../../time/clock.js';
import type { RunFlags } from '../flags.js';
import { loadJob, stageNamed } from '../load-job.js';
import { openInput } from '../open-input.js';
import { startFromFlags } from '../savepoints/open-savepoint.js';
import { toPath } from '../savepoints/savepoint-output.js';
import { writeSavepoint } from '../savepoints/write-savepoint.js';
import { counted, plainLogger, printLine, say, showProgress, stopSignal } from '../terminal.js';
import { DeadLetterReport } from './dead-letter-report.js';
import { FileFeed } from './file-feed.js';
import { type FileOutput, jsonLines, keyedLine, LineWriter, openOutput } from './outputs.js';
import { inputPaths, outputPaths } from './paths.js';

const PROGRESS_INTERVAL_MS = 250;

export async function runEmbedded(path: string, flags: RunFlags): Promise<void> {
  const stop = stopSignal();
  const loaded = await loadJob(path, flags);
  const { plan } = loaded;
  for (const race of racesOf(plan)) plainLogger.warn(race);
  const from = inputPaths(loaded, flags);
  const to = outputPaths(loaded, flags, from.values());
  const feeds = new Map<string, FileFeed>();
  for (const [name, input] of from) {
    const stage = stageNamed(plan, name);
    feeds.set(
      name,
      new FileFeed(await openInput(stage, input, flags), topicOrigin(stage), flags.savepoint === undefined),
    );
  }

  if (flags.savepoint === '-') throw new JobError('--savepoint needs a file, since standard output has the results.');
  const outputs = new Map<string, FileOutput>();
  const deadLetters = new DeadLetterReport(new Map([...feeds].map(([name, feed]) => [name, feed.input])));
  const deployment = embed(plan, feeds, (name, json) => {
    outputs.get(name)?.write(json);
    if (name === DEAD_LETTERS) deadLetters.add(json);
  });
  const layouts = new LayoutStore(deployment);
  await createSourceTopics(deployment.log, plan, 1);
  // Before the outputs are emptied, since the savepoint may be refused.
  await startFromFlags(deployment, layouts, flags, { bounded: false, partitions: 1 }, () => {});
  const stdout = new LineWriter('standard output', process.stdout);
  for (const name of plan.outputs) {
    const target = to.get(name);
    if (target !== undefined) outputs.set(name, target === '-' ? jsonLines(stdout) : await openOutput(target));
    else if (name !== DEAD_LETTERS) outputs.set(name, jsonLines(stdout, `${name}> `));
  }
  const savepoint = flags.savepoint === undefined ? undefined : await toPath(flags.savepoint, plan.job);
  let job: LocalJob | undefined;
  try {
    job = await LocalJob.open(deployment, 1);
    deployment.log.forgetChangelogs();
    await pump(job, feeds, new Bell(deployment.clock), stop, async (reports) => {
      deadLetters.check(
        reports.map((report) => (feeds.get(report.stage)?.exhausted ? { ...report, finished: 'ended' } : report)),
      );
      for (const output of outputs.values()) await output.flush();
      return (
        savepoint !== undefined &&
        feeds.size > 0 &&
        reports.every(({ awaited }) => awaited === undefined) &&
        [...feeds.values()].every((feed) => feed.exhausted)
      );
    });
    if (savepoint !== undefined && [...feeds.values()].some((feed) => feed.behind))
      throw new JobError('The run was stopped before its files had been read, so no savepoint was written.');
    if (savepoint !== undefined) await writeSavepoint(deployment, layouts, savepoint);
  } finally {
    for (const output of outputs.values()) await output.close();
    await savepoint?.close();
    await job?.close();
  }
  summarize(plan, (job as LocalJob).reports(), to.get(DEAD_LETTERS));
}

function embed(
  plan: Plan,
  feeds: ReadonlyMap<string, FileFeed>,
  emit: (output: string, json: string) => void,
): Deployment & { log: MemoryLog } {
  const clock = new SystemClock();
  const keyed = new Set(plan.outputs.filter((name) => showsKeys(plan, name)));
  const output = ({ topic, key, value }: Pending): void => {
    const name = topic.slice(plan.job.length + 1);
    emit(name, keyed.has(name) ? keyedLine(key as string | null, value as string | null) : `${value}`);
  };
  return {
    plan,
    app: plan.job,
    log: new MemoryLog(clock, { output }),
    store: new MemoryStore(),
    clock,
    logger: plainLogger,
    topics: new Map(),
    tuning: LOCAL_TUNING,
    local: true,
    uniqueId: randomId,
    codecs: localCodecs(toJson),
    print: printLine,
    feed: ({ stage }) => feeds.get(stage) as FileFeed,
  };
}

/**
 * Feeds the job until it ends, is stopped or `drained` says that it is done. Of the files, the one that is furthest back in event time is read next.
 */
async function pump(
  job: LocalJob,
  feeds: ReadonlyMap<string, FileFeed>,
  bell: Bell,
  stop: AbortSignal,
  drained: (reports: TaskReport[]) => Promise<boolean>,
): Promise<void> {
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
    showProgress(
      unread.map((report) => describeProgress(report, feeds.get(report.stage)?.input.progress())).join(', '),
    );
  }
}

function describeProgress({ stage, stats }: TaskReport, fraction: number | undefined): string {
  return `${stage}: ${counted(stats.recordsIn, 'record')}${fraction === undefined ? '' : ` (${Math.floor(fraction * 100)}%)`}`;
}

function summarize(plan: Plan, reports: readonly TaskReport[], deadLettersPath: string | undefined): void {
  const total = (count: (report: TaskReport) => number): number =>
    reports.reduce((sum, report) => sum + count(report), 0);
  const read = total(({ stage, stats }) => (stageNamed(plan, stage).source ? stats.recordsIn : 0));
  const late = total(({ stats }) => stats.lateRecords);
  const dead = total(({ stats }) => stats.deadLetters);
  const rounded = total(({ stats }) => stats.roundedIntegers);
  const where =
    dead === 0 ? '' : deadLettersPath ? ` in ${deadLettersPath}` : ` (keep them with --output ${DEAD_LETTERS}=FILE)`;
  if (late + dead + rounded > 0 || process.stderr.isTTY)
    say(
      `${counted(read, 'record')} read, ${late} late, ${counted(dead, 'dead letter')}${where}${rounded > 0 ? `, ${counted(rounded, 'integer')} rounded` : ''}`,
    );
}
