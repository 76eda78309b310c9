/** The process that `reading.ts` times. It prints its rounds as JSON, without the first. */
import { openState } from 'headrace/run';
import job from '../../services/totals/job.js';
import { percentile } from './measure.js';

const ROUND_MS = 5000;
const BATCH = 1000;

const [kafka, redis, app, keys, runs] = process.argv.slice(2);
const reader = await openState(job, { kafka, redis, app });
let asked = 0;
const nextKey = () => `account-${(asked++ * 104_729) % Number(keys)}`;

async function timesOf(read) {
  const times = [];
  for (const end = performance.now() + ROUND_MS; performance.now() < end; ) {
    const began = performance.now();
    const found = [await read()].flat();
    times.push(performance.now() - began);
    if (found.some(({ state }) => !(state.aggregated.payments > 0))) throw new Error('A key was not found.');
  }
  return times;
}

const rounds = [];
for (let round = 0; round <= Number(runs); round++) {
  const single = await timesOf(() => reader.get('total', nextKey()));
  const batches = await timesOf(() => reader.getMany('total', Array.from({ length: BATCH }, nextKey)));
  rounds.push({
    'one key, median ms': percentile(single, 0.5),
    'one key, 99th percentile ms': percentile(single, 0.99),
    'keys a second in batches': (1000 * BATCH * batches.length) / ROUND_MS,
  });
}
await reader.close();
console.log(JSON.stringify(rounds.slice(1)));
