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
