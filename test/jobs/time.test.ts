import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import { expect, test } from 'vitest';
import { Sim } from '../simulation/sim.js';
import { Dice } from '../simulation/world.js';

const counting = (options, assigner = h.tumbling(1000)) =>
  h.defineJob('sim', (job) =>
    job
      .source('in', { timestamp: (ts) => ts, ...options })
      .windowAll(assigner)
      .aggregate('n', h.count())
      .sink('out'),
  );

test('a partition with no records holds time until it goes idle', async () => {
  const driver = await testJob(counting({ idleAfter: '5s' }), { partitions: 2 });
  await driver.push('in', [1, 2]);
  await driver.advanceClock('4s');
  await driver.push('in', [1500]);
  expect(driver.take('out')).toEqual([]);
  await driver.advanceClock('1s');
  expect(driver.take('out')).toEqual([2]);
});

test('time follows the wall clock once every input is quiet', async () => {
  const driver = await testJob(counting({ advanceAfter: '2s' }), { partitions: 2 });
  await driver.push('in', [100]);
  await driver.advanceClock(1999);
  expect(driver.take('out')).toEqual([]);
  await driver.advanceClock(1);
  expect([driver.take('out'), driver.timeAt('out').watermark]).toEqual([[1], 2099]);
});

test('a record stops the wall clock from moving time on, before any report says so', async () => {
  const sim = new Sim(counting({ advanceAfter: '2s' }), new Dice(1), { bounded: false });
  sim.log.addTopic('in', 1);
  sim.send('in', 0, 0);
  sim.startWorker();
  await sim.pass(5000);
  expect(sim.task('in').report().watermark).toBeGreaterThan(2000);
  const time = sim.task('in').report().watermark + 300;
  sim.send('in', 0, time);
  await sim.pass(1500);
  expect(sim.task('in').report().watermark).toBe(time - 1);
});

test('a timestamp too far ahead is a dead letter, and moves nothing', async () => {
  const driver = await testJob(counting({ maxAhead: '1h' }));
  await driver.push('in', [5, 9e12, 'soon']);
  expect(driver.take('dead-letters').map(({ reason }) => reason)).toEqual([
    expect.stringMatching(/maxAhead/),
    expect.stringMatching(/returned 'soon'/),
  ]);
  expect(driver.timeAt('out').watermark).toBe(4);
});

test('the end of input closes the last processing-time window', async () => {
  const driver = await testJob(counting({}, h.tumbling('1h', { timeDomain: 'processing' })));
  await driver.push('in', [1, 2, 3]);
  await driver.end();
  expect(driver.take('out')).toEqual([3]);
});

test('timestamps assigned in mid-stream survive a restart, and a generator resumes from its cursor', async () => {
  const cursors = [];
  async function* ticks(cursor = 0) {
    cursors.push(cursor);
    yield { value: 600 * (cursor + 1), cursor: cursor + 1 };
    await new Promise(() => {});
  }
  const build = (job) =>
    job
      .fromGenerator('in', ticks)
      .assignTimestampsAndWatermarks({ timestamp: (ts) => ts })
      .windowAll(h.tumbling(1000))
      .aggregate('n', h.count())
      .sink('out');
  const driver = await testJob(h.defineJob('test', build));
  await driver.restart();
  expect([cursors, driver.take('out'), driver.timeAt('out').watermark]).toEqual([[0, 1], [1], 1199]);
});

test('a source that is far ahead in event time waits for the one behind', async () => {
  const sim = new Sim(counting({}), new Dice(1), { tuning: { alignRecords: 100, sliceSteps: 1 } });
  sim.log.addTopic('in', 2);
  for (let n = 0; n < 2000; n++) for (const partition of [0, 1]) sim.send('in', partition, partition * 1e6 + n);
  const slot = sim.startWorker();
  const read = (partition) => sim.task('in', partition)?.env.stats.recordsIn;
  await sim.run(() => read(0) > 1500);
  expect(read(1)).toBeLessThan(400);
  await sim.run(() => slot.done);
  expect(sim.outputs.map(({ value }) => value)).toEqual([1000, 1000, 1000, 1000]);
});

const jobOf = (build) => h.defineJob('test', (job) => build(job).sink('out'));
const timestamp = (time) => time;
const HOUR = 3_600_000;

test.each([
  ['allows more disorder', { outOfOrderness: '1h' }, 100 * HOUR],
  ['runs an hour behind', {}, 99 * HOUR],
])('a lull moves time by its own length, though one source %s', async (_name, options, paidAt) => {
  const build = (job) =>
    job
      .source('clicks', { timestamp, advanceAfter: '10s' })
      .union(job.source('payments', { timestamp, advanceAfter: '10s', ...options }))
      .windowAll(h.tumbling('1m'), { late: h.sideOutput('late') })
      .aggregate('n', h.count());
  const driver = await testJob(jobOf(build));
  await driver.push('clicks', [100 * HOUR]);
  await driver.push('payments', [paidAt]);
  await driver.advanceClock('11s');
  await driver.push('payments', [99 * HOUR + 1]);
  expect([driver.timeAt('out').watermark, driver.take('late')]).toEqual([99 * HOUR - 1 + 11_000, []]);
});

test.each([
  ['has never had a record', {}, []],
  ['is idle', { idleAfter: '1s' }, [5]],
])('a source that %s does not hold back a lull', async (_name, options, records) => {
  const source = (job, name, more) => job.source(name, { timestamp, advanceAfter: '10s', ...more });
  const build = (job) =>
    source(job, 'a')
      .union(source(job, 'b', options))
      .windowAll(h.tumbling('1s'))
      .aggregate('n', h.count());
  const driver = await testJob(jobOf(build));
  await driver.push('a', [HOUR]);
  await driver.push('b', records);
  await driver.advanceClock('11s');
  expect(driver.timeAt('out').watermark).toBe(HOUR - 1 + 11_000);
});

test('a stage whose only input with timestamps has ended holds no time, also after a restart', async () => {
  const build = (job) => {
    const seeded = job.source('updates').union(job.fromData('seed', [5], { timestamp }));
    const rules = seeded.keyBy(() => 1).process('rules', { processElement: (value, ctx) => ctx.collect(value) });
    return job
      .source('in', { timestamp })
      .keyBy(() => 1)
      .connect(rules.keyBy(() => 1))
      .process('ring', {
        processElement1: (time, ctx) => ctx.timers.registerEventTimeTimer(time),
        processElement2() {},
        onTimer: (time, ctx) => ctx.collect(time),
      });
  };
  const driver = await testJob(jobOf(build));
  await driver.push('in', [1000, 2000, 3000]);
  expect(driver.take('out')).toEqual([1000, 2000]);
  await driver.restart();
  await driver.push('in', [4000]);
  expect(driver.take('out')).toEqual([3000]);
});

test('a function after an assigner sees its watermark at once after a restart', async () => {
  const build = (job) =>
    job
      .source('in')
      .assignTimestampsAndWatermarks({ timestamp })
      .process('seen', { processElement: (_time, ctx) => ctx.collect(ctx.timers.currentWatermark()) });
  const driver = await testJob(jobOf(build));
  await driver.push('in', [1000]);
  await driver.restart();
  await driver.push('in', [5]);
  expect(driver.take('out')).toEqual([-Infinity, 999]);
});

test.each([
  ['tumbling', h.tumbling('1s')],
  ['much overlapping', h.sliding('1m', '1s')],
])("a count window's results are late in %s windows, and not lost", async (_name, assigner) => {
  const build = (job) =>
    job
      .source('in', { timestamp })
      .countWindowAll(2)
      .aggregate('pairs', h.count())
      .windowAll(assigner, { late: h.sideOutput('late') })
      .aggregate('n', h.count());
  const driver = await testJob(jobOf(build));
  await driver.push('in', [1, 2, 3, 4]);
  await driver.end();
  expect([driver.take('out'), driver.take('late')]).toEqual([[], [2, 2]]);
});

test('a timer at a fractional time gets that time, and its results a whole one that is not late', async () => {
  const build = (job) => {
    const keyed = (name) => job.source(name, { timestamp }).keyBy(() => 'k');
    return keyed('a')
      .process('delay', {
        processElement: (time, ctx) => ctx.timers.registerEventTimeTimer(time + 0.5),
        onTimer: (time, ctx) => ctx.collect(time),
      })
      .keyBy(() => 'k')
      .intervalJoin(keyed('b'))
      .between(0, 3)
      .process('join', { processElement: (left, right, ctx) => ctx.collect([left, right]) });
  };
  const driver = await testJob(jobOf(build));
  await driver.push('b', [11, 20, 21, 22, 23]);
  await driver.push('a', [10, 11]);
  expect(driver.take('out')).toEqual([[10.5, 11]]);
});

test('of equal times, an ordered function gets partition 2 before 10', async () => {
  const build = (job) =>
    job
      .source('in', { timestamp: () => 5 })
      .keyBy(() => 'k')
      .process('line', { ordered: true, processElement: (value, ctx) => ctx.collect(value) });
  const driver = await testJob(jobOf(build), { partitions: 12 });
  for (const partition of [10, 2]) await driver.push('in', [partition], partition);
  await driver.end();
  expect(driver.take('out')).toEqual([2, 10]);
});
