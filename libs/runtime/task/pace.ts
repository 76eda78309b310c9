/**
 * When a task commits. A commit costs about the same however little it has, so only one that someone is waiting for is
 * prompt. The others fall on a beat that all tasks share, and so go into one transaction.
 */
import type { Tuning } from '../layout/tuning.js';
import { Haste } from '../shuffle/haste.js';

/** Each commit of each sender writes a frame for each receiver, so a stage's commits are spaced out by those frames. */
const MS_FOR_EACH_FRAME = 0.1;
/** A confirmation has to get through well within its grace. */
const MAX_SPREAD_MS = 1000;

export interface Pending {
  readonly haste: Haste;
  /** Undefined unless it has a backlog. */
  readonly backlog: 'backlog' | 'costly' | undefined;
  /** How many frames it takes for all of the stage's tasks to commit once. */
  readonly frames: number;
}

/** The first multiple of `interval` after `time`. */
export function nextBeat(time: number, interval: number): number {
  return interval < 1 ? time : (Math.floor(time / interval) + 1) * interval;
}

export class Pace {
  readonly #tuning: Pick<Tuning, 'commitMs' | 'unhurriedMs'>;
  #committedAt = -Infinity;
  #pendingSince: number | undefined;

  constructor(tuning: Pick<Tuning, 'commitMs' | 'unhurriedMs'>) {
    this.#tuning = tuning;
  }

  committed(now: number): void {
    this.#committedAt = now;
    this.#pendingSince = undefined;
  }

  /** Call while there is something to commit. */
  dueAt(now: number, { haste, backlog, frames }: Pending): number {
    const { commitMs, unhurriedMs } = this.#tuning;
    const spread = Math.min(Math.floor(frames * MS_FOR_EACH_FRAME), MAX_SPREAD_MS);
    this.#pendingSince ??= now;
    if (backlog !== undefined) return this.#committedAt + Math.max(commitMs[backlog], spread);
    if (haste === Haste.lazy) return nextBeat(this.#pendingSince, Math.max(unhurriedMs.lazy, spread));
    return nextBeat(this.#committedAt, Math.max(haste === Haste.soon ? unhurriedMs.soon : 0, spread));
  }
}
