/** A savepoint of a running total with a timer for each key, taken under 2,000 records a second, and a start from it. */
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { App } from '../support/app.js';
import { jobFile } from '../support/job-file.js';
import { scratch } from '../support/processes.js';
import { measure, median } from './measure.js';
import { consume, load } from './topics.js';
import { trickle } from './trickle.js';

const JOB = `job.source('in').keyBy(({ key }) => key).process('total', {
  state: { total: h.valueState({ ttl: '1d' }) },
  processElement({ key, at }, ctx) {
    ctx.state.total.update({ key, count: (ctx.state.total.value()?.count ?? 0) + 1 });
    if (at) ctx.collect({ at });
  },
}).sink('out');`;
const SETTLE_MS = 5000;

async function removeApp(app) {
  await Promise.all(app.processes.map((each) => each.stop('SIGTERM')));
  await app.command('reset', ['--yes']);
}

async function save(bench, app, keys, file, runs) {
  await app.source('in', 4);
  await app.createTopic(`${app.name}.out`, 4);
  await load(bench.kafka, app.topics.in, (i) => ({ key: `user-${i}` }), keys);
  for (const stage of ['in', 'total']) app.start('run', ['--stage', stage]);
  await app.until('all keys are in', async () => (await app.status()).total.keys === keys, {
    timeout: 600_000,
    every: 2000,
  });
  let [seen, longest] = [0, 0];
  const onResult = (line) => {
    seen++;
    longest = Math.max(longest, Date.now() - JSON.parse(line).at);
  };
  const reader = consume(bench.kafka, `${app.name}.out`, onResult, true);
  const input = await trickle(bench.kafka, app.topics.in, 4, (i, at) => ({ key: `user-${(i * 7919) % keys}`, at }));
  const taken = [];
  for (let run = 0; run < runs; run++) {
    await delay(SETTLE_MS);
    longest = 0;
    const measured = await measure(() => app.start('savepoint', ['--to', file]));
    const due = input.sent;
    await app.until('all that was sent by then is out', () => seen >= due);
    taken.push({ ...measured, longest });
  }
  await input.stop();
  await reader.stop();
  await removeApp(app);
  return taken;
}

/** Until the command has written the changelog, and until a worker has all the keys in Redis. */
async function restore(app, keys, file) {
  const began = performance.now();
  const { peak } = await measure(() => app.start('apply', ['--from', file]));
  const worker = app.start('run');
  await app.until('all tasks run', () => worker.stderr.split('Task started').length > 8, { timeout: 600_000 });
  const seconds = (performance.now() - began) / 1000;
  await app.until('no key is missing', async () => (await app.status()).total.keys === keys);
  await removeApp(app);
  return { peak, seconds };
}

export async function savepoint(bench, { runs, scale }) {
  const rows = [];
  for (const keys of [200_000 * scale, 2_000_000 * scale]) {
    const [app, file] = [new App(bench, jobFile(JOB)), join(scratch(), 'savepoint')];
    const taken = await save(bench, app, keys, file, runs);
    const restored = [];
    for (let run = 0; run < runs; run++)
      restored.push(await restore(Object.assign(new App(bench, app.job), { topics: app.topics }), keys, file));
    const of = (all, field) => median(all.map((each) => each[field]));
    rows.push({
      keys,
      'file MB': Math.round(statSync(file).size / 2 ** 20),
      'longest wait ms': taken.map(({ longest }) => longest).join(', '),
      'write s': of(taken, 'seconds').toFixed(1),
      'write MB': Math.round(of(taken, 'peak')),
      'restore s': of(restored, 'seconds').toFixed(1),
      'restore MB': Math.round(of(restored, 'peak')),
    });
  }
  return rows;
}
