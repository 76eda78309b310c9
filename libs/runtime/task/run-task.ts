import { JobError } from '../../errors/job-error.js';
import { Pace } from './pace.js';
import type { Task } from './task.js';

const TRUNCATE_INTERVAL_MS = 10_000;
const AFTER_REFUSAL_MS = 3_600_000;

/** Runs a task until `stop` aborts, and then commits what it has done. */
export async function runTask(task: Task, stop: AbortSignal): Promise<void> {
  const { committer, producer, deployment } = task.env;
  const { clock, tuning } = deployment;
  const truncation = new Truncation(task);
  const pace = new Pace(tuning);
  stop.addEventListener('abort', task.bell.ring);
  try {
    while (!stop.aborted) {
      await clock.turn();
      const more = await task.step();
      const now = clock.now();
      const dueAt = committer.busy ? Infinity : task.uncommitted ? pace.dueAt(now, task.pending) : task.afterthoughtAt;
      const commitAt = Math.max(dueAt, producer.turnAt?.(task.bell.ring, dueAt <= now) ?? -Infinity);
      if (task.full || now >= commitAt) {
        await task.commit();
        pace.committed(clock.now());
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
