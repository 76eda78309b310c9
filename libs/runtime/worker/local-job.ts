import type { Bell } from '../../time/bell.js';
import { type Layout, tasksOf } from '../layout/layout.js';
import { LayoutStore } from '../layout/layout-store.js';
import { transactionalId } from '../layout/names.js';
import { prepareJob } from '../layout/prepare.js';
import { alone } from '../storage/shared-transactions.js';
import type { Deployment } from '../task/deployment.js';
import type { TaskReport } from '../task/report.js';
import { Task } from '../task/task.js';
import { withoutLoad } from './load-watch.js';

/** Runs all of a job's tasks in one process, in a fixed order and only when told to, so that a run is repeatable. */
export class LocalJob {
  /** In the plan's order of stages. */
  readonly tasks: Task[] = [];
  readonly #deployment: Deployment;
  readonly #layouts: LayoutStore;

  private constructor(deployment: Deployment) {
    this.#deployment = deployment;
    this.#layouts = new LayoutStore(deployment);
  }

  static async open(deployment: Deployment, partitions: number, stop?: AbortSignal): Promise<LocalJob> {
    const job = new LocalJob(deployment);
    const layouts = job.#layouts;
    const layout = await prepareJob(deployment, layouts, { bounded: false, partitions });
    const host = {
      reports: () => job.reports(),
      stamps: undefined,
      newestStamp: () => -Infinity,
      partitionsOf: () => 0,
      cacheBytes: () => deployment.tuning.cacheBytes,
    };
    for (const { name } of deployment.plan.stages) {
      for (const id of tasksOf(name, layout.stages[name].live)) {
        const producer = alone(await deployment.log.fence(transactionalId(deployment.app, id)));
        job.tasks.push(await Task.open(deployment, layouts, id, host, producer, stop));
      }
    }
    return job;
  }

  reports(): TaskReport[] {
    return this.tasks.map((task) => task.report());
  }

  get finished(): boolean {
    return this.tasks.every((task) => task.finished !== undefined);
  }

  /**
   * Runs each task until it has nothing to do, and commits. With `stop`, the event loop gets a turn between slices, so
   * that a signal is heard however busy a task is, and the sources then read no further.
   */
  async drain(stop?: AbortSignal): Promise<void> {
    do await this.#round(stop);
    while (await this.#endLoads());
  }

  /** After a round nothing is in flight, so a source is loaded as soon as it has been read. */
  async #endLoads(): Promise<boolean> {
    const isRead = ({ env, input, finished }: Task): boolean =>
      finished !== undefined || (env.stage.source?.origin.kind === 'topic' && !input.behind && !input.awaited);
    const loaded = Object.entries(this.#layouts.current.stages).filter(
      ([name, { loadTo }]) =>
        loadTo !== undefined && this.tasks.every((task) => task.env.id.stage !== name || isRead(task)),
    );
    for (const [name] of loaded) await this.#layouts.update(async (layout) => withoutLoad(layout as Layout, name));
    return loaded.length > 0;
  }

  async #round(stop: AbortSignal | undefined): Promise<void> {
    for (const task of this.tasks) {
      while (!(stop?.aborted && task.env.stage.source)) {
        if (stop !== undefined) await this.#deployment.clock.turn();
        const more = await task.step();
        if (task.full || (!more && !task.chain.settled)) await task.commit();
        else if (!more) break;
      }
      if (task.uncommitted) await task.commit();
      await task.env.committer.settled();
      task.input.trim?.();
      const { position } = task.input;
      if (position && !task.env.stage.source)
        await this.#deployment.log.truncate(position.topic, task.env.id.partition, task.committedOffset);
    }
  }

  /** Resolves when a task may have work, or `bell` rings. */
  async rest(bell: Bell): Promise<void> {
    const bells = [bell, ...this.tasks.map((task) => task.bell)];
    const waits = [bell.wait(), ...this.tasks.map((task) => task.bell.wait(task.deadline))];
    await Promise.race(waits);
    for (const each of bells) each.ring();
    await Promise.all(waits);
    for (const each of bells) each.silence();
  }

  async close(): Promise<void> {
    for (const task of this.tasks) await task.close();
  }
}
