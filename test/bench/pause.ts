/** How long any record waits while replicas come and go, in a running total at 2,000 records a second. */
import { setTimeout as delay } from 'node:timers/promises';
import { App } from '../support/app.js';
import { jobFile } from '../support/job-file.js';
import { median } from './measure.js';
import { consume } from './topics.js';
import { trickle } from './trickle.js';

const JOB = `job.source('in').keyBy(({ key }) => key).reduce('last', (_, next) => next).sink('out');`;
const WARM_UP_MS = 20_000;
const SETTLE_MS = 4000;
/** The chart asks every 5 s whether a new pod is ready, so this is how long that takes on average. */
const PROBE_MS = 2500;

export async function pause(bench, { runs, scale }) {
  const app = new App(bench, jobFile(JOB));
  await app.source('in', 8);
  await app.createTopic(`${app.name}.out`, 4);
  const workers = [app.start('run')];
  const add = async () => {
    const worker = app.start('run');
    workers.push(worker);
    await app.until('it has a task', () => worker.stderr.includes('Task started'), { every: 20 });
  };
  const remove = () => workers.shift().stop('SIGTERM');
  const replace = async (between) => {
    for (let n = 0; n < 2; n++) {
      await add();
      await delay(between);
      await remove();
    }
  };
  const CHANGES = {
    nothing: () => {},
    'a replica is added': add,
    'both are replaced, as Kubernetes would': () => replace(PROBE_MS),
    'both are replaced, with no time between steps': () => replace(0),
    'a replica is stopped': remove,
  };

  let [seen, longest] = [0, 0];
  const onResult = (line) => {
    seen++;
    longest = Math.max(longest, Date.now() - JSON.parse(line).at);
  };
  const reader = consume(bench.kafka, `${app.name}.out`, onResult, true);
  const input = await trickle(bench.kafka, app.topics.in, 8, (i, at) => ({ key: i % 1000, at }));
  await delay(SETTLE_MS + WARM_UP_MS * scale);
  const waits = Object.fromEntries(Object.keys(CHANGES).map((name) => [name, []]));
  for (let run = 0; run < runs; run++) {
    for (const [name, change] of Object.entries(CHANGES)) {
      longest = 0;
      await change();
      await delay(SETTLE_MS);
      const due = input.sent;
      await app.until('all that was sent by then is out', () => seen >= due);
      waits[name].push(longest);
    }
  }
  await input.stop();
  await app.until('each record is out', () => seen === input.sent);
  await Promise.all([reader.stop(), app.stop()]);
  return Object.entries(waits).map(([change, all]) => ({
    change,
    'longest wait ms': median(all),
    spread: `${Math.min(...all)} to ${Math.max(...all)}`,
  }));
}
