import { JobError } from '../../errors/job-error.js';
import type { Task } from './task.js';

const TRUNCATE_INTERVAL_MS = 10_000;
const AFTER_REFUSAL_MS = 3_600_000;

/**
 * Runs a task until `stop` aborts, and then commits what it has done. It commits promptly when caught up, and less
 * often under backlog.
 */
export async function runTask(task: Task, stop: AbortSignal): Promise<void> {
  const { committer, deployment } = task.env;
  const { clock, tuning } = deployment;
  const truncation = new Truncation(task);
  let committedAt = -Infinity;
  stop.addEventListener('abort', task.bell.ring);
  try {
    while (!stop.aborted) {
      await clock.turn();
      const more = await task.step();
      const interval = tuning.commitMs[task.behind ? (task.input.costly ? 'costly' : 'backlog') : 'caughtUp'];
      // Resting as long as the last commit took keeps a busy broker from being made busier.
      const rested = committedAt + Math.max(interval, Math.min(2 * committer.lastMs, tuning.commitMs.backlog));
      const commitAt = committer.busy ? Infinity : task.uncommitted ? rested : task.groupOffset.dueAt;
      if (task.full || clock.now() >= commitAt) {
        await task.commit();
        committedAt = clock.now();
      } else if (!more) {
        await task.bell.wait(Math.min(task.deadline, truncation.deadline, commitAt));
      }
      truncation.runIfDue();
    }
    if (task.unsettled) await task.commit(true);
    await committer.settled();
  } finally {
    stop.removeEventListener('abort', task.bell.ring);
  }
}

/** Deletes the frames that a task has committed its way past. A failure only puts that off until next time. */
class Truncation {
  readonly #task: Task;
  #before = 0;
  #nextAt: number;

  constructor(task: Task) {
    this.#task = task;
    this.#nextAt = task.env.deployment.clock.now() + TRUNCATE_INTERVAL_MS;
  }

  get deadline(): number {
    return this.#task.env.stage.source || this.#task.committedOffset <= this.#before ? Infinity : this.#nextAt;
  }

  runIfDue(): void {
    const { env, input, committedOffset } = this.#task;
    const { clock, log, logger } = env.deployment;
    if (this.deadline === Infinity || clock.now() < this.#nextAt) return;
    const topic = input.position?.topic as string;
    this.#before = committedOffset;
    this.#nextAt = clock.now() + TRUNCATE_INTERVAL_MS;
    log.truncate(topic, env.id.partition, committedOffset).catch((error: Error) => {
      if (error instanceof JobError) this.#nextAt = clock.now() + AFTER_REFUSAL_MS;
      if (!env.signal.aborted) logger.warn(`Could not delete processed frames: ${error.message}`, { topic });
    });
  }
}
