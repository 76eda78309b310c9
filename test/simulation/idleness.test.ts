/** Idle inputs across several stages, where each task hears the news at its own time. */

import * as h from 'headrace';
import { expect, test } from 'vitest';
import { outputOf, reportsOf, start as startJob } from './start.js';

const timestamp = ([, ts]) => ts;
const source = (job, name = 'in') => job.source(name, { timestamp, idleAfter: '4s' });
const byKey = (stream) => stream.keyBy(([key]) => key);
const passed = (stream) => byKey(stream).process('each', { processElement: (value, ctx) => ctx.collect(value) });
const total = (stream) => stream.windowAll(h.tumbling(1000)).aggregate('total', h.count());
const inTwoSteps = (job) =>
  byKey(source(job))
    .window(h.tumbling(1000))
    .aggregate('each', h.count())
    .windowAll(h.tumbling(1000))
    .reduce('total', (a, b) => a + b);

const start = (build, topics, seed = 1) =>
  startJob((job) => build(job).sink('out'), topics, { seed, partitions: 4, workers: 2 });
const results = (sim) => outputOf(sim, 'out');

const WAKING = {
  'two windows': inTwoSteps,
  'timestamps assigned in mid-stream': (job) => total(passed(source(job)).assignTimestampsAndWatermarks({ timestamp })),
};

test.each(Object.keys(WAKING).flatMap((name) => [1, 2, 3, 4].map((seed) => [name, seed])))(
  'tasks that wake together make none of each other late: %s, seed %i',
  async (name, seed) => {
    const sim = start(WAKING[name], { in: 1 }, seed);
    Object.assign(sim, { faultRate: seed > 2 ? 0.002 : 0, faultsLeft: 10 });
    for (let second = 0; second < 6; second++) {
      for (let key = 0; key < 16; key++) sim.send('in', 0, [key, 1000 * second + key]);
      if (second % 2 === 1) await sim.pass(15_000);
    }
    await sim.run(() => sim.outputs.length >= 5);
    expect(results(sim)).toEqual([16, 16, 16, 16, 16]);
  },
);

test('a rescale of tasks whose watermarks differ loses none of their results', async () => {
  let unequal = 0;
  for (let seed = 1; seed <= 30; seed++) {
    const sim = start(inTwoSteps, { in: 2 }, seed);
    sim.send('in', 1, [0, 100]);
    await sim.pass(3000);
    for (let key = 0; key < 16; key++) sim.send('in', 0, [key, 100]);
    await sim.pass(3000);
    // Partition 1 is idle, and a task's watermark now depends on which partition it hears first.
    sim.send('in', 1, [0, 101]);
    sim.send('in', 0, [0, 5000]);
    await sim.pass(500);
    if (new Set(reportsOf(sim, 'each').map(({ watermark }) => watermark)).size > 1) unequal++;
    const command = sim.startRescale('each', 3);
    await sim.run(() => command.done && sim.outputs.length > 0);
    // The record that woke partition 1 may be late.
    expect([17, 18]).toContain(results(sim)[0]);
  }
  expect(unequal).toBeGreaterThan(0);
});

test('an added partition that goes idle lets go of event time', async () => {
  const sim = start((job) => total(source(job)), { in: 1 });
  let time = 0;
  const step = () => {
    time += 1000;
    sim.send('in', 0, [1, time]);
    return sim.pass(1000);
  };
  await step();
  await step();
  await sim.log.grow('in', 2);
  for (let n = 0; n < 3; n++) await step();
  expect(sim.task('in').env.share.partitions).toEqual([0, 1]);
  await step();
  await step();
  await sim.pass(60_000);
  expect(reportsOf(sim, 'total')[0].watermark).toBe(time - 1);
});

test('when every open input is idle, the log names that source and advanceAfter', async () => {
  const sim = start((job) => total(passed(job.fromData('ended', [[1, 1]], { timestamp }).union(source(job)))), {
    in: 1,
  });
  sim.send('in', 0, [1, 5]);
  await sim.pass(60_000);
  expect(sim.warnings).toContainEqual(expect.stringMatching(/stalled. in partition 0 .* it is idle.*advanceAfter/));
});
