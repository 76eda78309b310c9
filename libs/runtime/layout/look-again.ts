import { type Clock, sleep } from '../../time/clock.js';

const LOOKS = 4;
const INTERVAL_MS = 500;

/**
 * Returns the first look that is `right`, or else the last. A broker can be slow to hear of a new topic,
 * and a rescale removes old ones, so one bad look proves nothing.
 */
export async function lookAgain<T>(
  clock: Clock,
  look: (again: boolean) => Promise<T>,
  right: (seen: T) => boolean,
  signal?: AbortSignal,
): Promise<T> {
  for (let looks = 1; ; looks++) {
    const seen = await look(looks > 1);
    if (looks === LOOKS || right(seen)) return seen;
    await sleep(clock, INTERVAL_MS, signal);
  }
}
