import { JobError, messageOf } from '../../errors/job-error.js';
import { loadsOf } from '../../plan/loading.js';
import { topicSources } from '../../plan/plan.js';
import { Bell } from '../../time/bell.js';
import { sleep } from '../../time/clock.js';
import { StampClock } from '../../time/stamp-clock.js';
import { tasksOf } from '../layout/layout.js';
import { LayoutStore } from '../layout/layout-store.js';
import { taskKey } from '../layout/names.js';
import { prepareJob, type StartOptions } from '../layout/prepare.js';
import { unfollowedUpstreams } from '../layout/time-marks.js';
import { Ownership } from '../storage/ownership.js';
import type { Deployment } from '../task/deployment.js';
import { keyLetterOf } from '../task/head.js';
import type { TaskReport } from '../task/report.js';
import type { Task } from '../task/task.js';
import { exchangeReports } from './board.js';
import { LastErrors } from './last-errors.js';
import { LAYOUT_POLL_MS, LayoutWatch } from './layout-watch.js';
import { watchLoads } from './load-watch.js';
import { type Progress, ProgressWatch } from './progress-watch.js';
import { SourceWatch } from './source-watch.js';
import { type StageHost, StageRunner } from './stage-runner.js';
import { StallWatch } from './stall-watch.js';

/** Reports go out often under backlog, when source tasks steer by each other's. */
const REPORT_MS = { caughtUp: 1000, backlog: 50 };
const FOR_GOOD_MS = 2 ** 30;
const CHAIN_LOOK_MS = 60_000;
/** How long a worker that has failed waits for Redis to take its error. */
const LAST_WORDS_MS = 2000;

/** One process's share of a job: a member of the group of each of its stages. */
export class Worker implements StageHost {
  readonly deployment: Deployment;
  readonly layouts: LayoutStore;
  readonly ownership: Ownership;
  readonly stamps: StampClock;
  readonly tasks = new Set<Task>();
  readonly #stages: readonly string[];
  readonly #runners = new Map<string, StageRunner>();
  readonly #stopping = new AbortController();
  readonly #layoutBell: Bell;
  readonly #stalls = new StallWatch();
  readonly #sources: SourceWatch;
  readonly #progress: ProgressWatch;
  readonly #errors: LastErrors;
  /** The sources that others wait for until they have been loaded. */
  readonly #awaited: readonly string[];
  #posted: TaskReport[] = [];
  #newestStamp = -Infinity;
  #hints: readonly string[] = [];
  #failure: { error: unknown } | undefined;

  constructor(deployment: Deployment, stages: readonly string[]) {
    this.deployment = deployment;
    this.layouts = new LayoutStore(deployment);
    this.ownership = new Ownership(deployment, this.layouts);
    this.stamps = new StampClock(deployment.clock);
    this.#stages = stages;
    this.#awaited = [...loadsOf(deployment.plan)].flatMap(([name, { waiting }]) => (waiting.size > 0 ? name : []));
    this.#progress = new ProgressWatch(deployment);
    this.#errors = new LastErrors(deployment);
    this.#layoutBell = new Bell(deployment.clock);
    const sources = topicSources(deployment.plan).map(({ name }) => name);
    this.#sources = new SourceWatch(
      deployment,
      sources.filter((name) => stages.includes(name)),
    );
  }

  /** Aborts when the worker begins to stop, for whatever reason. */
  get stopping(): AbortSignal {
    return this.#stopping.signal;
  }

  get ready(): boolean {
    return !this.#stopping.signal.aborted && this.#stages.every((stage) => this.#runners.get(stage)?.joined);
  }

  /** Resolves when a bounded job's stages have ended, or after `stop`, once every task has committed. */
  async run(options: StartOptions): Promise<void> {
    await this.#run(options).catch((error) => this.fail(error));
    if (this.#failure === undefined) return;
    const posted = new AbortController();
    const post = this.#errors.post().catch(() => {});
    await Promise.race([post, sleep(this.deployment.clock, LAST_WORDS_MS, posted.signal)]);
    posted.abort();
    throw this.#failure.error;
  }

  /** How each task that this worker has been given is doing. */
  progress(): Progress[] {
    const assigned = [...this.#runners.values()].flatMap((runner) => runner.assigned);
    return this.#progress.look(assigned, this.tasks);
  }

  async #run(options: StartOptions): Promise<void> {
    const { signal } = this.#stopping;
    signal.addEventListener('abort', this.#layoutBell.ring);
    try {
      await prepareJob(this.deployment, this.layouts, options, signal);
      await this.#sources.look(await this.layouts.refresh(signal));
    } catch (error) {
      if (signal.aborted) return;
      throw error;
    }
    this.layouts.changed = (): void => {
      this.#layoutBell.ring();
      for (const task of this.tasks) task.bell.ring();
    };
    // Nothing is committed by these loops, so a server that does not answer them never holds up the stop.
    void this.#repeat(() => this.#report());
    const watch = new LayoutWatch(this.deployment, this.layouts, this.#stages);
    void this.#repeat(() => watch.poll(signal));
    void this.#repeat(() => this.#watchSources());
    void this.#repeat(() => watchLoads(this.deployment, this.layouts, this.#stages, signal).then(() => FOR_GOOD_MS));
    void this.#repeat(() => this.#lookForChains());
    if (this.deployment.observer) void this.#repeat(() => this.#measureBacklogs());
    while (!signal.aborted) {
      if (watch.hasJustStopped()) this.stop();
      else await this.#followLayout();
      await this.#layoutBell.wait();
    }
    const linger = this.#failure === undefined && !this.layouts.current.bounded && !this.layouts.current.cut;
    await Promise.all([...this.#runners.values()].map((runner) => runner.stop(linger)));
  }

  stop(): void {
    this.#stopping.abort();
  }

  fail(error: unknown, stage?: string): void {
    if (this.#failure === undefined && (error as Error | undefined)?.name !== 'Superseded')
      for (const name of stage ? [stage] : this.#stages) this.#errors.note(name, error, true);
    this.#failure ??= { error };
    this.stop();
  }

  stumbled(error: unknown, stage: string): void {
    this.#errors.note(stage, error, false);
  }

  /** Every task's report as last posted. This worker's own are among them, and are posted often under backlog. */
  readonly reports = (): Iterable<TaskReport> => this.#posted;

  readonly lateHint = (): string => this.#hints.join(' ');

  readonly newestStamp = (): number => this.#newestStamp;

  readonly partitionsOf = (source: string): number | undefined =>
    this.#sources.partitionsOf(this.layouts.current, source);

  readonly cacheBytes = (): number => {
    let keyed = 0;
    for (const task of this.tasks) if (keyLetterOf(task.env.stage)) keyed++;
    return this.deployment.tuning.cacheBytes / Math.max(1, keyed);
  };

  opened(task: Task): void {
    this.tasks.add(task);
    this.deployment.logger.info('Task started', { stage: task.env.id.stage, partition: task.env.id.partition });
  }

  closed(task: Task): void {
    this.tasks.delete(task);
  }

  async #followLayout(): Promise<void> {
    for (const stage of this.#stages) {
      const runner = this.#runners.get(stage);
      if (runner?.generation.number === this.layouts.current.stages[stage].live.number) continue;
      await runner?.stop();
      this.#runners.set(stage, new StageRunner(this, stage, this.layouts.current.stages[stage].live));
    }
  }

  /** Runs `action` until the worker stops, resting as long as it says after each time. */
  async #repeat(action: () => Promise<number>): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      const rest = await action().catch((error) => {
        if (error instanceof JobError && !signal.aborted) this.fail(error);
        else if (!signal.aborted && this.tasks.size > 0) this.deployment.logger.warn(messageOf(error));
        return LAYOUT_POLL_MS;
      });
      await sleep(this.deployment.clock, rest, signal);
    }
  }

  async #report(): Promise<number> {
    await this.#errors.post();
    const layout = this.layouts.current;
    const own = [...this.tasks].map((task) => task.report());
    this.#posted = await exchangeReports(this.deployment, layout, own);
    for (const { clock } of this.#posted) this.stamps.read(clock);
    const newest = this.#posted.reduce((most, { stamp = -Infinity }) => Math.max(most, stamp), this.#newestStamp);
    if (newest > this.#newestStamp) this.#wakeSources();
    this.#newestStamp = newest;
    this.#stalls.check(this.deployment, layout.cut ? [] : own, this.#posted);
    const ended = new Set(this.#posted.filter(({ finished }) => finished === 'ended').map(taskKey));
    const tasks = this.#stages.flatMap((stage) => tasksOf(stage, layout.stages[stage].live));
    if (layout.bounded && tasks.every((task) => ended.has(taskKey(task)))) this.stop();
    const isAwaited = this.#awaited.some((name) => layout.stages[name].loadTo !== undefined);
    return layout.bounded || isAwaited || own.some(({ behind }) => behind) ? REPORT_MS.backlog : REPORT_MS.caughtUp;
  }

  async #watchSources(): Promise<number> {
    await this.#sources.look(this.layouts.current);
    this.#wakeSources();
    return LAYOUT_POLL_MS;
  }

  async #lookForChains(): Promise<number> {
    this.#hints = await unfollowedUpstreams(this.deployment);
    return CHAIN_LOOK_MS;
  }

  async #measureBacklogs(): Promise<number> {
    const measured = this.progress().map((task) => this.#progress.measure(task, this.layouts.current));
    // The task itself says what is wrong with Kafka.
    await Promise.allSettled(measured);
    return LAYOUT_POLL_MS;
  }

  #wakeSources(): void {
    for (const task of this.tasks) if (task.env.stage.source) task.bell.ring();
  }
}
