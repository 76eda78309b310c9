/** Quiet and ended inputs on real servers, with a process for each stage. */
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { jobFile } from '../support/job-file.js';
import { useApp } from '../support/use-app.js';

const seconds = (from, to) => Array.from({ length: to - from + 1 }, (_, n) => 1000 * (from + n));
const workers = (app, stages, partitions = 2) =>
  stages.map((stage) => app.worker(['--stage', stage, '--partitions', partitions]));
const sum = (counts) => counts.reduce((a, b) => a + b, 0);
const SOURCE = `const source = (name) => job.source(name, { timestamp: (ts) => ts, idleAfter: '1s' });
  const late = h.sideOutput('late');`;

const wentIdle = (app, stage) =>
  app.until(`${stage} is idle`, async () => /it is idle/.test((await app.status())[stage].blocker?.message));

test('a backlog that came while an idle job was down has no late record', async () => {
  const app = useApp(
    jobFile(`${SOURCE}
      source('in').keyBy((ts) => ts % 3).window(h.tumbling('10s'), { late }).aggregate('count', h.count()).sink('out');`),
  );
  await app.source('in', 2, [0, 0]);
  const [source] = workers(app, ['in', 'count']);
  await wentIdle(app, 'count');
  await source.stop('SIGTERM');
  for (const partition of [0, 1]) await app.write('in', seconds(1, 600), partition);
  workers(app, ['in']);
  const counts = await app.awaitOutput('out', 180);
  expect([sum(counts), await app.read('late')]).toEqual([1200, []]);
});

test('an idle source whose worker is killed holds time while another runs on', async () => {
  const app = useApp(
    jobFile(`${SOURCE}
      source('busy').union(source('rare')).windowAll(h.tumbling('1s'), { late }).aggregate('count', h.count()).sink('out');`),
  );
  await app.source('busy', 1, seconds(0, 5));
  await app.source('rare', 1);
  const [rare] = workers(app, ['rare', 'busy', 'count']);
  await app.awaitOutput('out', 5);
  await rare.stop();
  // As long as the lease can last.
  await delay(3000);
  for (const name of ['rare', 'busy']) await app.write(name, seconds(6, 50));
  await app.until('status explains', async () => /rare partition 0 .* no worker/.test(await app.command('status')));
  workers(app, ['rare']);
  expect([sum(await app.awaitOutput('out', 50)), await app.read('late')]).toEqual([6 + 2 * 44, []]);
});

test('a stream that is joined with its own derived stream gives every pair across lulls', async () => {
  const app = useApp(
    jobFile(`${SOURCE}
      const keyed = source('in').keyBy((ts) => ts % 3);
      const derived = keyed.process('enrich', { processElement: (ts, ctx) => ctx.collect(ts) }).keyBy((ts) => ts % 3);
      keyed.intervalJoin(derived).between(0, 0, { leftLate: late, rightLate: late })
        .process('join', { processElement: (left, _right, ctx) => ctx.collect(left) }).sink('out');`),
  );
  await app.source('in', 1);
  workers(app, ['in', 'enrich', 'join']);
  for (let burst = 0; burst < 4; burst++) {
    await wentIdle(app, 'join');
    await app.write('in', seconds(25 * burst, 25 * burst + 24));
    await app.until(
      'the burst is through',
      async () => (await app.read('out')).length + (await app.read('late')).length >= 25 * (burst + 1),
    );
  }
  expect([(await app.read('out')).sort((a, b) => a - b), await app.read('late')]).toEqual([seconds(0, 99), []]);
});

test('timestamps assigned after a union close windows with more tasks than partitions', async () => {
  const app = useApp(
    jobFile(`job.source('a').union(job.source('b')).assignTimestampsAndWatermarks({ timestamp: (ts) => ts, outOfOrderness: '1m' })
      .keyBy(() => 'k').window(h.tumbling('1s')).aggregate('count', h.count()).sink('out');`),
  );
  for (const name of ['a', 'b']) await app.source(name, 1, seconds(0, 56));
  workers(app, ['a', 'b', 'union', 'count'], 4);
  await app.until('all has come', async () => (await app.status()).union.recordsIn === 114);
  await app.write('a', [117_000]);
  expect(await app.awaitOutput('out', 57)).toEqual(Array(57).fill(2));
});

test('an ended input that missed one rescale lets the next finish', async () => {
  const app = useApp(
    jobFile(`job.source('in').keyBy((n) => n).connect(job.fromData('rules', [1]).broadcast({ rules: h.mapState() }))
      .process('apply', { processElement: (n, ctx) => ctx.collect(n), processBroadcastElement() {} }).sink('out');`),
  );
  const rescale = (partitions) => ['rescale', ['--stage', 'apply', '--partitions', partitions]];
  await app.source('in', 1, [1]);
  const [rules] = workers(app, ['rules', 'in', 'apply'], 1);
  await app.until('the rules have ended', async () => (await app.status()).rules.ended === 1);
  await rules.stop('SIGTERM');
  await app.command(...rescale(2));
  await app.write('in', [2]);
  await app.awaitOutput('out', 2);
  const second = app.start(...rescale(3));
  await app.until('the second waits', () => second.stderr.includes('Waiting for'));
  workers(app, ['rules']);
  await app.write('in', [3]);
  await app.until('the second has finished', () => second.code === 0);
  expect((await app.awaitOutput('out', 3)).sort()).toEqual([1, 2, 3]);
});
