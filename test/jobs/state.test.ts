import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import { expect, test } from 'vitest';
import { Sim } from '../simulation/sim.js';
import { Dice } from '../simulation/world.js';

const keeping = (state, processElement, name = 'op') =>
  h.defineJob('sim', (job) =>
    job
      .source('in')
      .keyBy(() => 'k')
      .process(name, { state, processElement })
      .sink('out'),
  );

function running(job, tuning = {}) {
  const sim = new Sim(job, new Dice(1), { partitions: 1, bounded: false, tuning });
  sim.log.addTopic('in', 1);
  sim.startWorker();
  const changelog = () => sim.log.topics.get('sim.headrace.op.1.changelog').partitions[0];
  return { sim, changelog };
}

test('expired state leaves the store and the changelog without being read again', async () => {
  const state = {
    value: h.valueState({ ttl: '5s' }),
    list: h.listState({ ttl: '5s' }),
    map: h.mapState({ ttl: '8s' }),
  };
  const { sim, changelog } = running(
    keeping(state, (n, ctx) => {
      ctx.state.value.update(n);
      ctx.state.list.add('x'.repeat(3000));
      ctx.state.map.put(n, n);
    }),
  );
  const rows = () => [...[...sim.store.views].find(([name]) => name.includes(':op:'))[1].rows.keys()];
  sim.send('in', 0, 1);
  await sim.pass(1000);
  expect(rows()).toContain('k:k');
  await sim.pass(12_000);
  changelog().compact(0, 0);
  expect([rows(), changelog().records.map((record) => String(record.key()))]).toEqual([['c'], ['c']]);
});

test('a commit costs what changed, however long the list, and processed frames are deleted', async () => {
  const { sim, changelog } = running(
    keeping({ list: h.listState() }, (n, ctx) => ctx.state.list.addAll(Array.from({ length: n }, (_, i) => i))),
  );
  const written = () => changelog().records.reduce((sum, { bytes }) => sum + bytes.length, 0);
  sim.send('in', 0, 100_000);
  await sim.pass(1000);
  const before = written();
  sim.send('in', 0, 1);
  await sim.pass(11_000);
  expect(before).toBeGreaterThan(500_000);
  expect(written() - before).toBeLessThan(1500);
  expect(sim.log.topics.get('sim.headrace.op.1.frames').partitions[0].records).toEqual([]);
});

test('a large key in use is not read again for each record, however small the cache', async () => {
  const { sim } = running(
    keeping({ list: h.listState() }, (n, ctx) => ctx.state.list.addAll(Array(n).fill('x'.repeat(1000)))),
    { cacheBytes: 0 },
  );
  const add = async (...counts) => {
    for (const count of counts) {
      sim.send('in', 0, count);
      await sim.pass(500);
    }
    return sim.task('op').env.stats.cacheMisses;
  };
  const misses = await add(2000, 1, 1);
  expect(await add(1, 1, 1, 1)).toBe(misses);
});

test('one key that keeps growing is committed by its bytes, without waiting for the time', async () => {
  const hour = 3_600_000;
  const { sim, changelog } = running(
    keeping({ list: h.listState() }, (text, ctx) => ctx.state.list.add(text)),
    { commitMs: { caughtUp: hour, backlog: hour, costly: hour }, commitBytes: 20_000, frameEntries: 2, sliceSteps: 2 },
  );
  for (let n = 0; n < 200; n++) sim.send('in', 0, 'x'.repeat(1000));
  await sim.pass(5000);
  expect(changelog().records.reduce((sum, { bytes }) => sum + bytes.length, 0)).toBeGreaterThan(150_000);
});

test('safe changes roll forward and back, state migrates, and harmful changes are refused', async () => {
  const add = (n, ctx) => ctx.state.total.update((ctx.state.total.value() ?? 0) + n);
  const first = keeping({ total: h.valueState() }, add);
  const driver = await testJob(first);
  await driver.push('in', [5]);
  await driver.restart({ job: keeping({ total: h.valueState(), more: h.listState() }, add) });
  await driver.restart({ job: first });
  await expect(driver.restart({ job: keeping({ sum: h.valueState() }, add) })).rejects.toThrow(
    /state total of op is gone or renamed/,
  );
  await expect(driver.restart({ job: keeping({ total: h.valueState() }, add, 'other') })).rejects.toThrow(
    /stage op is gone.*drop: \[ 'op' \]/s,
  );
  const total = h.valueState({ version: 2, migrate: (euros) => ({ cents: 100 * euros }) });
  await driver.restart({
    job: keeping({ total, more: h.listState() }, (_, ctx) => ctx.collect(ctx.state.total.value())),
  });
  await driver.push('in', [0]);
  expect(driver.take('out')).toEqual([{ cents: 500 }]);
  await expect(driver.restart({ job: first })).rejects.toThrow(/newer version of this job/);
});
