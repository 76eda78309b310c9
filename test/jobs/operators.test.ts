/** What Flink's recorded cases do not cover. */
import fc from 'fast-check';
import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { canonical } from '../support/canonical.js';

const timed = { timestamp: (record) => record.ts };
const at = (ts, more) => ({ key: 'k', ts, ...more });
const keyed = (job, name = 'in', options = timed) => job.source(name, options).keyBy((record) => record.key);
const drive = (build, options) => testJob(h.defineJob('test', build), options);

test.each([
  [
    'left',
    [
      [0, 3],
      [20, null],
    ],
  ],
  [
    'right',
    [
      [0, 3],
      [null, 40],
    ],
  ],
  [
    'full',
    [
      [0, 3],
      [20, null],
      [null, 40],
    ],
  ],
])('a %s outer interval join', async (outer, expected) => {
  const pair = { processElement: (left, right, ctx) => ctx.collect([left?.ts ?? null, right?.ts ?? null]) };
  const driver = await drive((job) =>
    keyed(job, 'l').intervalJoin(keyed(job, 'r')).between(-5, 5, { outer }).process('join', pair).sink('out'),
  );
  await driver.push('l', [at(0), at(20)]);
  await driver.push('r', [at(3), at(40)]);
  await driver.end();
  expect(driver.take('out')).toEqual(expected);
});

test('an ordered function gets records and timers by event time, and late records go aside', async () => {
  const driver = await drive((job) =>
    keyed(job, 'in', { ...timed, outOfOrderness: 10 })
      .process('op', {
        ordered: true,
        late: h.sideOutput('late'),
        processElement({ ts }, ctx) {
          ctx.collect(ts);
          if (ts === 1) ctx.timers.registerEventTimeTimer(5);
        },
        onTimer: (time, ctx) => ctx.collect(`timer ${time}`),
      })
      .sink('out'),
  );
  await driver.push('in', [at(7), at(5), at(1), at(30), at(2)]);
  expect([driver.take('out'), driver.take('late')]).toEqual([[1, 5, 'timer 5', 7], [at(2)]]);
});

test('topN, keyed reduce, a self-join, a diamond and a side output that feeds on', async () => {
  const odd = h.sideOutput('odd');
  const driver = await drive((job) => {
    const records = job.source('in', timed);
    const byKey = records.keyBy((record) => record.key);
    byKey
      .window(h.tumbling(10))
      .topN(
        'top',
        2,
        (a, b) => b.ts - a.ts,
        (top) => top.map(({ ts }) => ts),
      )
      .sink('top');
    byKey
      .reduce('sum', (a, b) => at(a.ts + b.ts))
      .map(({ ts }) => ts)
      .sink('sums');
    byKey
      .intervalJoin(byKey)
      .between(1, 1)
      .process('next', { processElement: (l, r, ctx) => ctx.collect([l.ts, r.ts]) })
      .sink('pairs');
    const even = records.process('split', {
      processElement: ({ ts }, ctx) => (ts % 2 ? ctx.output(odd, ts) : ctx.collect(ts)),
    });
    even
      .union(even.getSideOutput(odd).flatMap((n) => [-n]))
      .filter((n) => n !== 2)
      .sink('rejoined');
  });
  await driver.push('in', [at(1), at(2), at(4)]);
  await driver.end();
  expect(['top', 'sums', 'pairs', 'rejoined'].map((name) => driver.take(name))).toEqual([
    [[4, 2]],
    [1, 3, 7],
    [[1, 2]],
    [-1, 4],
  ]);
});

test('pre-aggregation gives what the records themselves would, late ones included', async () => {
  const records = fc.array(fc.record({ key: fc.nat(2), ts: fc.integer({ min: -20, max: 60 }) }), { maxLength: 30 });
  const results = async (orderFree, values, [size, slide, allowedLateness]) => {
    const windows = [h.sliding(size, slide, { offset: 1 }), { allowedLateness, late: h.sideOutput('late') }];
    const result = (n, { key, window }) => [key, window.end, n];
    const driver = await drive(
      (job) =>
        keyed(job, 'in', { ...timed, outOfOrderness: 15 })
          .window(...windows)
          .aggregate('n', { ...h.count(), orderFree }, result)
          .sink('out'),
      { partitions: 2 },
    );
    await driver.setIdle('in', true, 1);
    await driver.push('in', values);
    await driver.end();
    return [canonical(driver.take('out')), canonical(driver.take('late'))];
  };
  const shape = fc.tuple(fc.integer({ min: 2, max: 12 }), fc.integer({ min: 2, max: 8 }), fc.nat(5));
  const property = fc.asyncProperty(records, shape, async (...args) => {
    expect(await results(true, ...args)).toEqual(await results(false, ...args));
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test('an order-free aggregate gives the same when inputs go idle and come back behind the watermark', async () => {
  const records = fc.array(fc.record({ key: fc.nat(1), ts: fc.nat(60) }), { maxLength: 4 });
  const steps = fc.array(fc.record({ partition: fc.nat(1), records, pause: fc.nat(6) }), { maxLength: 12 });
  let late = 0;
  const results = async (orderFree, script) => {
    const driver = await drive(
      (job) =>
        keyed(job, 'in', { ...timed, outOfOrderness: 15, idleAfter: '5s' })
          .window(h.sliding(10, 5), { allowedLateness: 3, late: h.sideOutput('late') })
          .aggregate('n', { ...h.count(), orderFree }, (n, { key, window }) => [key, window.end, n])
          .sink('out'),
      { partitions: 2 },
    );
    for (const { partition, records, pause } of script) {
      await driver.push('in', records, partition);
      await driver.advanceClock(`${pause}s`);
    }
    await driver.end();
    const outputs = [canonical(driver.take('out')), canonical(driver.take('late'))];
    late += outputs[1].length;
    return outputs;
  };
  const property = fc.asyncProperty(steps, async (script) => {
    expect(await results(true, script)).toEqual(await results(false, script));
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
  expect(late).toBeGreaterThan(0);
});

test.each([
  ['add', (stream) => stream.window(h.tumbling(9)).aggregate('n', { create: () => 0, add() {} })],
  ['merge', (stream) => stream.window(h.session(3)).aggregate('n', { ...h.count(), merge() {} })],
  ['reduce', (stream) => stream.reduce('n', () => {})],
])('%s that returns nothing is an error, not an empty result', async (_, build) => {
  const driver = await drive((job) => build(keyed(job, 'in', { ...timed, outOfOrderness: 9 })).sink('out'));
  await expect(driver.push('in', [at(1), at(6), at(3)])).rejects.toThrow(/returned nothing/);
});

test('a misspelt onTimer is refused', () => {
  const build = (job) => keyed(job).process('p', { processElement() {}, ontimer() {} });
  expect(() => h.defineJob('test', build)).toThrow('p has ontimer, which is never called. Name it onTimer.');
});

test('the driver reads text for a date as a topic does', async () => {
  const driver = await drive((job) => job.source('in', { schema: z.object({ at: z.date() }) }).sink('out'));
  await driver.push('in', [{ at: '2026-01-05T09:00:00Z' }, { at: new Date(7) }]);
  expect(driver.take('out')).toEqual([{ at: new Date('2026-01-05T09:00:00Z') }, { at: new Date(7) }]);
});

test('mapAsync keeps order, bounds its calls, retries, and holds the watermark', async () => {
  const calls = { now: 0, most: 0, tried: new Set() };
  const lookUp = async (record) => {
    calls.most = Math.max(calls.most, ++calls.now);
    await new Promise((resolve) => setTimeout(resolve, 9 - record.ts));
    calls.now--;
    if (calls.tried.size < calls.tried.add(record.ts).size && record.ts === 2) throw new Error('once');
    return record.ts;
  };
  const seen = { processElement: (ts, ctx) => ctx.collect([ts, ctx.timers.currentWatermark()]) };
  const driver = await drive((job) =>
    job
      .source('in', timed)
      .mapAsync(lookUp, { concurrency: 2, retries: 1, retryDelay: 1 })
      .process('seen', seen)
      .sink('out'),
  );
  await driver.push(
    'in',
    [1, 2, 3, 4, 5, 6].map((ts) => at(ts)),
  );
  expect([driver.take('out'), calls.most]).toEqual([
    [
      [1, -Infinity],
      [2, 0],
      [3, 1],
      [4, 2],
      [5, 3],
      [6, 4],
    ],
    2,
  ]);
  const stuck = await drive((job) =>
    job
      .source('in')
      .mapAsync(() => new Promise(() => {}), { timeout: 5 })
      .sink('out'),
  );
  await expect(stuck.push('in', [1])).rejects.toThrow(/mapAsync failed \(in record 1\).*timeout of 5 ms/);
});

test('no branch, state or output sees a change that another makes to a value', async () => {
  const driver = await drive((job) => {
    const kept = keyed(job).process('keep', {
      state: { last: h.valueState() },
      processElement(record, ctx) {
        ctx.state.last.update(record);
        ctx.collect(record);
        record.ts = 'changed by the function';
      },
    });
    kept.map((record) => Object.assign(record, { ts: 'changed by a branch' })).sink('changed');
    kept.map((record) => record).sink('out');
  });
  await driver.push('in', [at(1, { big: 2n ** 70n, set: new Set([new Date(5)]) })]);
  await driver.restart({ emptyStore: true });
  const original = at(1, { big: 2n ** 70n, set: new Set([new Date(5)]) });
  expect([driver.take('out'), (await driver.state('keep', 'k')).state.last]).toEqual([[original], original]);
});

test('a function that throws names operator, key and origin, and nothing half done is committed', async () => {
  let broken = true;
  const hooks = [];
  const driver = await drive((job) =>
    keyed(job)
      .process('op', {
        open: (task) => void hooks.push(task),
        close: () => void hooks.push('closed'),
        processElement({ ts }, ctx) {
          ctx.collect(ts);
          if (broken) throw new Error('boom');
        },
      })
      .sink('out'),
  );
  await expect(driver.push('in', [at(7)])).rejects.toThrow(
    'test/op/0: op failed (key "k", record with timestamp 7 from in/0): boom',
  );
  expect([driver.take('out'), hooks]).toEqual([
    [],
    [{ job: 'test', stage: 'op', operator: 'op', partition: 0, partitions: 1 }, 'closed'],
  ]);
  broken = false;
  await driver.restart();
  expect(driver.take('out')).toEqual([7]);
});

test.each([
  [/needs a keyed stream/, (job) => job.source('in').process('op', { state: {}, processElement() {} })],
  [/has no timestamps/, (job) => keyed(job, 'in', {}).window(h.tumbling(5)).aggregate('n', h.count())],
  [/no option "outOfOrder"/, (job) => job.source('in', { outOfOrder: 1 })],
  [/Two sources or operators are named in/, (job) => keyed(job).reduce('in', (a) => a)],
  [/mapAsync/, (job) => job.source('in').map(async (record) => record)],
  [
    /Timers belong to a key/,
    (job) => job.source('in').process('op', { processElement: (_, ctx) => ctx.timers.registerEventTimeTimer(1) }),
  ],
  [
    /not declared/,
    (job) => job.source('in').process('op', { processElement: (_, ctx) => ctx.output(h.sideOutput('x'), 1) }),
  ],
  [
    /only in processBroadcastElement/,
    (job) =>
      job
        .source('in')
        .connect(job.source('b').broadcast({ m: h.mapState() }))
        .process('op', { processElement: (_, ctx) => ctx.broadcastState.m.clear(), processBroadcastElement() {} }),
  ],
])('JavaScript is refused with %s', async (message, build) => {
  const run = async () => (await drive((job) => build(job).sink('out'))).push('in', [at(1)]);
  await expect(run()).rejects.toThrow(message);
});
