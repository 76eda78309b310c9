import { generationOf, type Layout } from '../layout/layout.js';
import { type TaskId, taskKey } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import { storedBacklog } from '../layout/stored-backlog.js';
import type { Task } from '../task/task.js';

/** How a task that a worker has been given is doing, whether or not it could be started. */
export interface Progress extends TaskId {
  readonly running: boolean;
  /** For how long it has had work and done none. */
  readonly stalledMs: number;
  /** Undefined until it is known. */
  readonly backlog: number | undefined;
}

interface Seen {
  movedAt: number;
  commit?: { at: number | undefined; offset: number; run: object; steps: number };
  /** From the brokers, for a task that cannot say. */
  backlog?: number;
}

/** A task that has not moved for this long may not be reading either, so its own count of its backlog is not taken. */
const DOUBT_MS = 5000;

/** Follows the tasks that a worker has been given, across their restarts. */
export class ProgressWatch {
  readonly #site: Pick<Site, 'app' | 'log' | 'clock'>;
  #seen = new Map<string, Seen>();

  constructor(site: Pick<Site, 'app' | 'log' | 'clock'>) {
    this.#site = site;
  }

  /** Call it every few seconds. */
  look(assigned: readonly TaskId[], tasks: Iterable<Task>): Progress[] {
    const now = this.#site.clock.now();
    const running = new Map([...tasks].map((task) => [taskKey(task.env.id), task]));
    const before = this.#seen;
    this.#seen = new Map();
    return assigned.map((id) => {
      const task = running.get(taskKey(id));
      const seen = before.get(taskKey(id)) ?? { movedAt: now };
      this.#seen.set(taskKey(id), seen);
      if (task?.committedAt !== undefined && (hasMoved(task, seen) || task.resting))
        Object.assign(seen, { movedAt: now, backlog: undefined });
      const backlog = seen.backlog ?? task?.report().backlog;
      return { ...id, running: task !== undefined, stalledMs: now - seen.movedAt, backlog };
    });
  }

  /** Asks Kafka for the backlog of a task that is not running or has stalled. */
  async measure(task: Progress, layout: Layout): Promise<void> {
    const seen = this.#seen.get(taskKey(task));
    if (
      generationOf(layout, task)?.input === undefined ||
      seen === undefined ||
      (task.running && task.stalledMs < DOUBT_MS)
    )
      return;
    seen.backlog = await storedBacklog(this.#site, task, layout);
  }
}

/**
 * A generator has no offset, and a task that fires a backlog of timers commits without moving its own, so such steps
 * count too. They start at 0 with each takeover, and so only two commits of one run can show that they were kept.
 */
function hasMoved(task: Task, seen: Seen): boolean {
  const { timersFired, recordsOut } = task.env.stats;
  const before = seen.commit;
  if (before?.at === task.committedAt) return false;
  const steps = timersFired + (task.input.position ? 0 : recordsOut);
  seen.commit = { at: task.committedAt, offset: task.committedOffset, run: task.env.stats, steps };
  return before?.offset !== task.committedOffset || (before.run === task.env.stats && steps > before.steps);
}
