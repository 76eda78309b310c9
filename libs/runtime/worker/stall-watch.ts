import { taskKey } from '../layout/names.js';
import type { Site } from '../layout/site.js';
import type { TaskReport } from '../task/report.js';
import { findBlocker } from './diagnose.js';

const STALL_MS = 30_000;

/** Logs why, once for each stall, when a task has timers pending and its watermark has stopped. */
export class StallWatch {
  #seen = new Map<string, { watermark: number; since: number; logged: boolean }>();

  check({ plan, clock, logger }: Site, own: readonly TaskReport[], all: readonly TaskReport[]): void {
    const now = clock.now();
    const before = this.#seen;
    const messages = new Set<string>();
    this.#seen = new Map();
    for (const report of own) {
      if ((report.holder === undefined && !report.idle) || !report.state?.timers) continue;
      const last = before.get(taskKey(report));
      const seen =
        last?.watermark === report.watermark ? last : { watermark: report.watermark, since: now, logged: false };
      this.#seen.set(taskKey(report), seen);
      if (seen.logged || now - seen.since < STALL_MS) continue;
      seen.logged = true;
      messages.add(findBlocker(plan, all, report, now).message);
    }
    for (const message of messages) logger.warn(`Event time has stalled. ${message}`);
  }
}
