/** Runs a job on files or on an application's values: the real runtime, over the in-memory ports. */
import { counted } from '../../errors/counted.js';
import { JobError } from '../../errors/job-error.js';
import { MemoryLog } from '../../memory/memory-log.js';
import { MemoryStore } from '../../memory/memory-store.js';
import type { Metrics } from '../../metrics/metrics.js';
import { racesOf } from '../../plan/loading.js';
import { stageNamed } from '../../plan/named.js';
import { DEAD_LETTERS, type Plan, topicOrigin, writerNames } from '../../plan/plan.js';
import { LayoutStore } from '../../runtime/layout/layout-store.js';
import { randomId } from '../../runtime/layout/names.js';
import { LOCAL_TUNING } from '../../runtime/layout/tuning.js';
import type { Deployment } from '../../runtime/task/deployment.js';
import type { TaskReport } from '../../runtime/task/report.js';
import { createSourceTopics } from '../../runtime/worker/local-deployment.js';
import { LocalJob } from '../../runtime/worker/local-job.js';
import { SystemClock } from '../../time/clock.js';
import type { Runner } from '../runner.js';
import { startFromSettings } from '../savepoints/open-savepoint.js';
import { type SavepointOutput, toPath } from '../savepoints/savepoint-output.js';
import { writeSavepoint } from '../savepoints/write-savepoint.js';
import type { RunSettings } from '../settings.js';
import type { Surroundings } from '../surroundings.js';
import { DeadLetterReport } from './dead-letter-report.js';
import { FileFeed } from './file-feed.js';
import { givenInput } from './given-input.js';
import { JobOutputs } from './job-outputs.js';
import { openInput } from './open-input.js';
import { checkPaths } from './paths.js';
import { pump } from './pump.js';

export class EmbeddedRunner implements Runner {
  ready = false;
  readonly #plan: Plan;
  readonly #settings: RunSettings;
  readonly #surroundings: Surroundings;
  readonly #feeds = new Map<string, FileFeed>();
  readonly #deadLetters: DeadLetterReport;
  readonly #outputs: JobOutputs;
  #metrics: Metrics | undefined;
  #deployment!: Deployment;
  #savepoint: SavepointOutput | undefined;
  #job: LocalJob | undefined;

  /** `jobFile` is kept from being overwritten. */
  constructor(plan: Plan, settings: RunSettings, surroundings: Surroundings, jobFile?: string) {
    for (const race of racesOf(plan)) surroundings.logger.warn(race);
    checkPaths(plan, settings, jobFile);
    this.#plan = plan;
    this.#settings = settings;
    this.#surroundings = surroundings;
    this.#deadLetters = new DeadLetterReport(this.#feeds, surroundings.say ?? surroundings.logger.warn);
    this.#outputs = new JobOutputs(plan, settings.output ?? {}, surroundings, (json) => this.#deadLetters.add(json));
  }

  async metrics(): Promise<Metrics> {
    const { job, stages } = this.#plan;
    const names = stages.map(({ name }) => name);
    this.#metrics ??= new (await import('../../metrics/metrics.js')).Metrics(
      job,
      names,
      () => this.#job?.reports() ?? [],
    );
    return this.#metrics;
  }

  async start(stop: AbortSignal): Promise<void> {
    const [plan, settings, { logger }] = [this.#plan, this.#settings, this.#surroundings];
    for (const [name, given] of Object.entries(settings.input ?? {})) {
      const stage = stageNamed(plan, name);
      const input =
        typeof given === 'string'
          ? await openInput(stage, given, settings, logger)
          : givenInput(stage, given, settings.records);
      this.#feeds.set(name, new FileFeed(input, topicOrigin(stage), settings.savepoint === undefined));
    }
    const deployment = this.#embed();
    this.#deployment = deployment;
    await createSourceTopics(deployment.log, plan, 1);
    // Before the outputs are emptied, since the savepoint may be refused.
    const first = { bounded: false, partitions: 1 };
    const saved = await startFromSettings(deployment, new LayoutStore(deployment), settings, first, this.#surroundings);
    if (settings.savepoint !== undefined) this.#savepoint = await toPath(settings.savepoint, plan.job, logger);
    // This run's ids are greater than the live app's, so a database would ignore what that app writes afterwards.
    const isOfLiveApp = Object.values(saved?.stages ?? {}).some(({ topic }) => topic !== undefined);
    for (const name of isOfLiveApp ? writerNames(plan) : [])
      logger.info(`The savepoint is from Kafka, so ${name} writes nothing, and its records are an output of this run`);
    await this.#outputs.open(isOfLiveApp);
    this.#job = await LocalJob.open(deployment, 1, stop);
    deployment.log.forgetChangelogs();
  }

  async run(stop: AbortSignal): Promise<void> {
    const [job, feeds, savepoint] = [this.#job as LocalJob, [...this.#feeds.values()], this.#savepoint];
    const drained = async (reports: readonly TaskReport[]): Promise<boolean> => {
      this.#deadLetters.check(reports);
      await this.#outputs.flush();
      const areRead = feeds.length > 0 && feeds.every((feed) => feed.exhausted);
      return savepoint !== undefined && areRead && reports.every(({ awaited }) => awaited === undefined);
    };
    this.ready = true;
    await pump(job, this.#feeds, { clock: this.#deployment.clock, ...this.#surroundings }, stop, drained);
    if (savepoint !== undefined && feeds.some((feed) => feed.behind))
      throw new JobError('The run was stopped before its files had been read, so no savepoint was written.');
    if (savepoint !== undefined) await writeSavepoint(this.#deployment, new LayoutStore(this.#deployment), savepoint);
    await this.#outputs.close();
    this.#summarize(job.reports());
  }

  async close(): Promise<void> {
    this.ready = false;
    for (const feed of this.#feeds.values()) feed.input.close();
    await this.#outputs.close().finally(async () => {
      await this.#savepoint?.close();
      await this.#job?.close();
    });
  }

  #embed(): Deployment & { log: MemoryLog } {
    const clock = new SystemClock();
    const { logger, print } = this.#surroundings;
    return {
      plan: this.#plan,
      app: this.#plan.job,
      log: new MemoryLog(clock, { output: (record) => this.#outputs.add(record) }),
      store: new MemoryStore(),
      clock,
      logger,
      topics: new Map(),
      tuning: LOCAL_TUNING,
      local: true,
      uniqueId: randomId,
      codecs: this.#outputs.codecs,
      observer: this.#metrics,
      print,
      writerFor: (name) => this.#outputs.writerFor(name),
      feed: ({ stage }) => this.#feeds.get(stage) as FileFeed,
    };
  }

  #summarize(reports: readonly TaskReport[]): void {
    const total = (count: (report: TaskReport) => number): number =>
      reports.reduce((sum, report) => sum + count(report), 0);
    const read = total(({ stage, stats }) => (stageNamed(this.#plan, stage).source ? stats.recordsIn : 0));
    const late = total(({ stats }) => stats.lateRecords);
    const dead = total(({ stats }) => stats.deadLetters);
    const rounded = total(({ stats }) => stats.roundedIntegers);
    const kept = this.#settings.output?.[DEAD_LETTERS];
    const where =
      typeof kept === 'string' ? ` in ${kept}` : kept ? '' : ` (keep them with --output ${DEAD_LETTERS}=FILE)`;
    if (late + dead + rounded > 0 || this.#surroundings.showProgress)
      this.#surroundings.logger.info(
        `${counted(read, 'record')} read, ${late} late, ${counted(dead, 'dead letter')}${dead > 0 ? where : ''}${rounded > 0 ? `, ${counted(rounded, 'integer')} rounded` : ''}`,
      );
  }
}
