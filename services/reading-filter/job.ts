/** A switch lets its sensor's readings through for a while. `live.ts` runs the same filter on simulated sensors. */
import { defineJob } from 'headrace';
import { readingSource } from '../records.js';
import { filterReadings, Switch } from './filter.js';

export default defineJob('reading-filter', (job) => {
  const readings = job.source('readings', readingSource);
  const switches = job.source('switches', { schema: Switch, loadFirst: false });
  filterReadings(readings, switches).sink('forwarded');
});
