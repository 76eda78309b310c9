import { JobError, messageOf } from '../../errors/job-error.js';
import type { Membership } from '../../ports/log.js';
import { sleep } from '../../time/clock.js';
import type { Generation } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import { groupOf, type TaskId } from '../layout/names.js';
import type { Deployment } from '../task/deployment.js';
import { runTask } from '../task/run-task.js';
import { Task } from '../task/task.js';
import type { Host } from '../task/task-env.js';

const RETRY_MS = { first: 50, most: 3000 };

export interface StageHost extends Host {
  readonly deployment: Deployment;
  readonly layouts: LayoutStore;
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

  /** Lets each task commit, and then leaves the group. */
  async stop(): Promise<void> {
    this.#assign([]);
    this.#stopping = true;
    await Promise.all(this.#runs.values());
    await this.#membership.leave();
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
        before.then(() => this.#supervise(id, run.signal)),
      );
    }
  }

  /** After any fault whose outcome is unknown the task is taken over anew, never retried in the same producer epoch. */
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
    const { deployment, layouts, reports, stamps, newestStamp, hasEveryPartition, cacheBytes } = host;
    const task = await Task.open(
      deployment,
      layouts,
      id,
      { reports, stamps, newestStamp, hasEveryPartition, cacheBytes },
      stop,
    );
    host.opened(task);
    try {
      await runTask(task, stop);
    } finally {
      host.closed(task);
      await task.close();
    }
  }
}
