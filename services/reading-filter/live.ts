/** The filter on ten simulated sensors. Watch sensor_2 stop after 10 s, and sensor_7 after a minute. */
import { defineJob } from 'headrace';
import type { Reading } from '../records.js';
import { filterReadings } from './filter.js';

const SENSORS = 10;

/** The cursor counts the readings so far, which is all that a restart needs in order to go on. */
async function* simulate(
  taken: number | undefined,
  signal: AbortSignal,
): AsyncIterable<{ value: Reading; cursor: number }> {
  for (let count = taken ?? 0; !signal.aborted; count++) {
    if (count % SENSORS === 0) await new Promise((resolve) => setTimeout(resolve, 500));
    const vc = Math.round(10 + 5 * Math.sin(count / 7));
    yield { value: { id: `sensor_${(count % SENSORS) + 1}`, ts: Date.now() / 1000, vc }, cursor: count + 1 };
  }
}

export default defineJob('reading-filter-live', (job) => {
  const switches = job.fromData('switches', [
    { id: 'sensor_2', durationMs: 10_000 },
    { id: 'sensor_7', durationMs: 60_000 },
  ]);
  filterReadings(job.fromGenerator('readings', simulate), switches).sink('forwarded');
});
