/** A source with more partitions than tasks. */
import * as h from 'headrace';
import { expect, test } from 'vitest';
import { findBlocker } from '../../libs/runtime/worker/diagnose.js';
import { outputOf, reportsOf, rescale, start } from './start.js';

const late = h.sideOutput('late');
const counted = (stream) =>
  stream
    .keyBy((ts) => ts % 4)
    .window(h.tumbling('1s'), { late })
    .aggregate('count', h.count())
    .sink('out');
const SHAPES = {
  'the source': (job) => counted(job.source('in', { timestamp: (ts) => ts })),
  'an assigner': (job) => counted(job.source('in').assignTimestampsAndWatermarks({ timestamp: (ts) => ts })),
};
const sum = (sim) => outputOf(sim, 'out').reduce((a, b) => a + b, 0);

function write(sim, partitions, from, to) {
  for (const partition of partitions)
    for (let second = from; second <= to; second++) sim.send('in', partition, 1000 * second + partition);
}

test.each(Object.keys(SHAPES))('each partition keeps its own time through rescales, in %s', async (name) => {
  const sim = start(SHAPES[name], { in: 6 }, { workers: 2 });
  write(sim, [0, 1, 2, 3, 5], 0, 50);
  write(sim, [4], 0, 10);
  await sim.pass(3000);
  expect([reportsOf(sim, 'in').length, sum(sim)]).toEqual([2, 60]);
  for (const [tasks, upTo] of [
    [5, 20],
    [1, 30],
    [3, 40],
  ]) {
    await rescale(sim, 'in', tasks);
    write(sim, [4], upTo - 9, upTo);
    await sim.pass(6000);
    expect([reportsOf(sim, 'in').length, sum(sim), outputOf(sim, 'late')]).toEqual([tasks, 6 * upTo, []]);
  }
});

test('the single partition that holds time is named', async () => {
  const sim = start(SHAPES['the source'], { in: 96 });
  write(
    sim,
    [...Array(96).keys()].filter((partition) => partition !== 77),
    0,
    1,
  );
  await sim.pass(5000);
  const reports = sim.tasks().map((task) => task.report());
  const { message } = findBlocker(sim.plan, reports, { stage: 'count', generation: 1, partition: 0 }, sim.world.time);
  expect(message).toMatch(/^in partition 77 is holding event time: it has never had a record/);
});

test('while no window can close, records and watermarks wait for a commit each second or so', async () => {
  const sim = start(SHAPES['the source'], { in: 4 }, { partitions: 1 });
  await sim.pass(1000);
  const { committer } = sim.task('in').env;
  const before = committer.begun;
  for (let ts = 0; ts < 500; ts++) {
    sim.send('in', ts % 4, ts);
    await sim.pass(10);
  }
  expect(committer.begun - before).toBeLessThan(10);
  for (let partition = 0; partition < 4; partition++) sim.send('in', partition, 1000);
  await sim.pass(150);
  expect(sum(sim)).toBe(500);
});

test('a task confirms though its partitions are never all caught up at once', async () => {
  const build = (job) =>
    counted(
      job
        .source('in', { timestamp: (ts) => ts })
        .keyBy(() => 0)
        .process('pass', { processElement: (ts, ctx) => ctx.collect(ts) })
        .assignTimestampsAndWatermarks({ timestamp: (ts) => ts, idleAfter: '2s' }),
    );
  const sim = start(build, { in: 4 }, { partitions: 4 });
  await sim.pass(1000);
  await rescale(sim, 'in', 1);
  await sim.pass(3000);
  for (let n = 0; n < 80; n++) {
    sim.send('in', n % 4, 500 * n);
    void sim.cutOff('in', n % 4, 700);
    await sim.pass(500);
  }
  expect(sum(sim)).toBeGreaterThan(60);
});

test('a partition that is ahead in time gets its few records read while another has a backlog', async () => {
  const build = (job) => {
    const source = job.source('in', { timestamp: (ts) => ts });
    source.mapAsync((ts) => sim.world.delay(20).then(() => ts), { concurrency: 1 }).sink('slow');
    counted(source);
  };
  const sim = start(build, { in: 2 }, { partitions: 1 });
  write(sim, [0], 0, 0);
  write(sim, [1], 9000, 9000);
  await sim.pass(2000);
  write(sim, [0], 1, 4000);
  write(sim, [1], 9001, 9005);
  await sim.pass(5000);
  expect(outputOf(sim, 'slow').filter((ts) => ts > 9e6)).toHaveLength(6);
});

test('a source that is rescaled while it holds a lease disturbs no other task', async () => {
  const sim = start((job) => counted(job.source('in', { timestamp: (ts) => ts, idleAfter: '2s' })), { in: 4 });
  const feed = () => {
    sim.send('in', 0, sim.world.time);
    sim.world.at(sim.world.time + 100, feed);
  };
  feed();
  await sim.pass(8000);
  await rescale(sim, 'in', 3);
  await sim.pass(8000);
  expect([sim.warnings, reportsOf(sim, 'in').length]).toEqual([[], 3]);
});
