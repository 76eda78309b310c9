import { JobError, messageOf } from '../../errors/job-error.js';
import { type Clock, sleep } from '../../time/clock.js';

const MAX_TRIES = 20;
const BACKOFF_MS = { step: 200, most: 3000 };

/** Hears what a command is doing, in words for the user. */
export type Progress = (message: string) => void;

/** Waits out the faults of servers. Every step of a command can be repeated, so it begins again from the layout. */
export async function retrying<T>(clock: Clock, progress: Progress, attempt: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      if (error instanceof JobError || tries === MAX_TRIES) throw error;
      progress(`Trying again: ${messageOf(error)}`);
      await sleep(clock, Math.min(tries * BACKOFF_MS.step, BACKOFF_MS.most));
    }
  }
}
