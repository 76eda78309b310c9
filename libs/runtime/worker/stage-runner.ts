import { JobError, messageOf } from '../../errors/job-error.js';
import type { Membership } from '../../ports/log.js';
import { sleep } from '../../time/clock.js';
import type { Generation } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import { groupOf, type TaskId, taskKey } from '../layout/names.js';
import type { Ownership } from '../storage/ownership.js';
import type { Deployment } from '../task/deployment.js';
import { runTask } from '../task/run-task.js';
import { Task } from '../task/task.js';
import type { Host } from '../task/task-env.js';

const RETRY_MS = { first: 50, most: 3000 };
/** How long a worker that is stopping waits for Kafka to take its word that it has let go. */
const RELEASE_MS = 3000;
const LINGER_MS = 250;

export interface StageHost extends Host {
  readonly deployment: Deployment;
  readonly layouts: LayoutStore;
  readonly ownership: Ownership;
  opened(task: Task): void;
  closed(task: Task): void;
  /** Ends the worker. */
  fail(error: unknown, stage?: string): void;
  /** Hears of an error that is waited out. */
  stumbled(error: unknown, stage: string): void;
}

/** A worker's membership of one generation of a stage. It keeps the tasks that the group gives it running. */
export class StageRunner {
  readonly generation: Generation;
  /** True once the group has answered, even with no tasks: a spare is ready too. */
  joined = false;
  readonly #host: StageHost;
  readonly #stage: string;
  readonly #membership: Membership;
  readonly #wanted = new Map<number, AbortController>();
  /** By partition, the end of the last run of its task. A new run waits for it. */
  readonly #runs = new Map<number, Promise<void>>();
  #stopping = false;

  constructor(host: StageHost, stage: string, generation: Generation) {
    const { log, app, logger } = host.deployment;
    this.generation = generation;
    this.#host = host;
    this.#stage = stage;
    this.#membership = log.join({
      group: groupOf(app, stage),
      topic: (generation.input ?? generation.changelog).name,
      partitions: generation.partitions,
      spreadOver: () => host.partitionsOf(stage),
      assigned: (partitions) => this.#assign(partitions),
      failed(error) {
        if (error instanceof JobError) return host.fail(error, stage);
        host.stumbled(error, stage);
        logger.warn(`Cannot reach the group: ${messageOf(error)}`, { stage });
      },
    });
  }

  /** The tasks that the group has given this worker. */
  get assigned(): TaskId[] {
    return [...this.#wanted.keys()].map((partition) => ({
      stage: this.#stage,
      generation: this.generation.number,
      partition,
    }));
  }

  /**
   * Leaves the group, and lets each task commit. With `linger` they first go on for as long as the other members take to
   * hear of it, since until then no one else would run them.
   */
  async stop(linger = false): Promise<void> {
    this.#stopping = true;
    const left = this.#membership.leave();
    if (linger && this.#wanted.size > 0) await sleep(this.#host.deployment.clock, LINGER_MS);
    for (const run of this.#wanted.values()) run.abort();
    this.#wanted.clear();
    await Promise.all([left, ...this.#runs.values()]);
  }

  #assign(partitions: readonly number[]): void {
    if (this.#stopping) return;
    this.joined = true;
    for (const [partition, run] of this.#wanted) {
      if (partitions.includes(partition)) continue;
      run.abort();
      this.#wanted.delete(partition);
    }
    for (const partition of partitions) {
      if (this.#wanted.has(partition)) continue;
      const run = new AbortController();
      const id = { stage: this.#stage, generation: this.generation.number, partition };
      const before = this.#runs.get(partition) ?? Promise.resolve();
      this.#wanted.set(partition, run);
      this.#runs.set(
        partition,
        before.then(() => this.#supervise(id, run.signal)).then(() => this.#release(id)),
      );
    }
  }

  /** After any fault whose outcome is unknown the task is taken over anew, and no transaction is ever tried again. */
  async #supervise(id: TaskId, stop: AbortSignal): Promise<void> {
    const { clock, logger, observer } = this.#host.deployment;
    for (let delay = 0; !stop.aborted; await sleep(clock, delay, stop)) {
      const startedAt = clock.now();
      try {
        // A worker that was fenced must not fence back unless the group still says that the task is its own.
        if (delay === 0 || (await this.#membership.confirm(id.partition))) await this.#run(id, stop);
      } catch (error) {
        if (error instanceof JobError) return this.#host.fail(error, id.stage);
        if (stop.aborted) return;
        observer?.failed('task', id.stage);
        this.#host.stumbled(error, id.stage);
        logger.warn(`Starting the task again from its last commit: ${messageOf(error)}`, {
          stage: id.stage,
          partition: id.partition,
        });
      }
      const ranWell = clock.now() - startedAt > 10 * RETRY_MS.most;
      delay = delay === 0 || ranWell ? RETRY_MS.first : Math.min(2 * delay, RETRY_MS.most);
    }
  }

  async #run(id: TaskId, stop: AbortSignal): Promise<void> {
    const host = this.#host;
    const { deployment, layouts, ownership, reports, stamps, newestStamp, partitionsOf, cacheBytes, lateHint } = host;
    const { clock, tuning } = deployment;
    const heardAt = [...reports()].find((report) => taskKey(report) === taskKey(id))?.at ?? clock.now();
    const member = await ownership.claim(id, Math.min(heardAt, clock.now()) + tuning.releaseMs, stop);
    let task: Task | undefined;
    try {
      task = await Task.open(
        deployment,
        layouts,
        id,
        { reports, stamps, newestStamp, partitionsOf, cacheBytes, lateHint },
        member,
        stop,
      );
      host.opened(task);
      await runTask(task, stop);
    } finally {
      if (task !== undefined) host.closed(task);
      await member.leave();
      await task?.close();
    }
  }

  async #release(id: TaskId): Promise<void> {
    const over = new AbortController();
    await Promise.race([
      this.#host.ownership.release(id).catch(() => {}),
      sleep(this.#host.deployment.clock, RELEASE_MS, over.signal),
    ]);
    over.abort();
  }
}
