/** Tasks that end, beside rescales and crashes. */
import * as h from 'headrace';
import { expect, test } from 'vitest';
import { outputOf, rescale, start, stop } from './start.js';

const withRules = (rules) => (job) =>
  job
    .source('in')
    .keyBy((n) => n)
    .connect(rules(job.fromData('rules', [1])).broadcast({ rules: h.mapState() }))
    .process('apply', { processElement: (n, ctx) => ctx.collect(n), processBroadcastElement() {} })
    .sink('out');
const direct = withRules((rules) => rules);

test('an ended input that missed one rescale lets the next finish', async () => {
  const sim = start(direct, { in: 1 }, { workers: 0, partitions: 1 });
  sim.startWorker(['in', 'apply']);
  const rules = sim.startWorker(['rules']);
  sim.send('in', 0, 1);
  await sim.pass(5000);
  await stop(sim, rules);
  await rescale(sim, 'apply', 2);
  sim.send('in', 0, 2);
  const second = sim.startRescale('apply', 3);
  await sim.pass(5000);
  sim.startWorker(['rules']);
  sim.send('in', 0, 3);
  await sim.pass(10_000);
  expect([second.done, outputOf(sim, 'out').sort()]).toEqual([true, [1, 2, 3]]);
});

test('two rescales in a row finish beside an ended input, whenever its worker looks', async () => {
  for (let seed = 1; seed <= 20; seed++) {
    const sim = start(direct, { in: 1 }, { workers: 0, partitions: 1, seed });
    for (const stage of ['in', 'apply']) sim.startWorker([stage]);
    await sim.pass(seed * 100);
    sim.startWorker(['rules']);
    await sim.pass(5000);
    for (const partitions of [2, 3]) await rescale(sim, 'apply', partitions);
    expect(sim.layout().stages.apply.live.partitions).toBe(3);
  }
});

test('an ended stage that is replaced before it could tell a new generation does not hold that up', async () => {
  const job = withRules((rules) => rules.keyBy((n) => n).reduce('sum', (a, b) => a + b));
  const sim = start(job, { in: 1 }, { workers: 0, partitions: 1 });
  sim.startWorker(['in', 'rules', 'apply']);
  const sum = sim.startWorker(['sum']);
  await sim.pass(5000);
  await stop(sim, sum);
  await rescale(sim, 'apply', 2);
  await sim.pass(5000);
  await rescale(sim, 'sum', 2);
  sim.startWorker(['sum']);
  await rescale(sim, 'apply', 3);
  sim.send('in', 0, 1);
  await sim.pass(5000);
  expect(outputOf(sim, 'out')).toEqual([1]);
});

test('a checkpoint does not grow with the rescales before its stage', async () => {
  const counted = (stream, name) => stream.keyBy((n) => n).reduce(name, (a, b) => a + b);
  const sim = start(
    (job) => counted(counted(job.source('in'), 'first'), 'second').sink('out'),
    { in: 1 },
    { partitions: 1 },
  );
  const sizes = [];
  await sim.pass(1000);
  for (let n = 0; n < 8; n++) {
    await rescale(sim, 'first', 2 + (n % 2));
    sim.send('in', 0, n);
    await sim.pass(4000);
    sizes.push([...sim.store.views].find(([name]) => name.includes(':second:'))[1].rows.get('c').length);
  }
  expect(sizes[7]).toBeLessThan(sizes[1] + 20);
  expect(outputOf(sim, 'out')).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
});

test('a crash during the last timers of a bounded job changes nothing', async () => {
  const build = (job) =>
    job
      .source('in', { timestamp: () => 0 })
      .keyBy((key) => key)
      .process('ring', {
        processElement: (_key, ctx) => ctx.timers.registerEventTimeTimer(1000),
        onTimer(_time, ctx) {
          ctx.collect(ctx.timeDomain);
          ctx.timers.registerProcessingTimeTimer(ctx.timers.currentProcessingTime() + 60_000);
        },
      })
      .sink('out');
  const tuning = { sliceSteps: 1, commitMs: { caughtUp: 0, backlog: 0, costly: 0 } };
  const sim = start(build, { in: 1 }, { partitions: 1, bounded: true, tuning });
  for (let key = 0; key < 100; key++) sim.send('in', 0, key);
  const [worker] = sim.workers;
  await sim.run(() => sim.outputs.length > 0);
  expect(sim.outputs.length).toBeLessThan(100);
  worker.process.crash();
  worker.process.relaunch();
  await sim.run(() => worker.done);
  expect(outputOf(sim, 'out')).toEqual(Array(100).fill('event'));
});
