import fc from 'fast-check';
import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import { expect, test } from 'vitest';
import { planJob } from '../../libs/plan/planner.js';
import { RUNS } from '../support/runs.js';

const n = (record) => record.n;
const ALL = {
  count: h.count(),
  sum: h.sum(n),
  average: h.average(n),
  min: h.min(n),
  max: h.max(n),
  distinct: h.countDistinct(n),
  minBy: h.minBy(n),
  maxBy: h.maxBy(n),
  first: h.first(n),
  last: h.last(),
};
const windowed = (aggregate, assigner = h.tumbling(100)) =>
  h.defineJob('test', (job) =>
    job
      .source('in', { timestamp: () => 0 })
      .keyBy(() => 0)
      .window(assigner)
      .aggregate('w', aggregate)
      .sink('out'),
  );
const fold = (aggregate, values) => values.reduce((held, value) => aggregate.add(held, value), aggregate.create());

async function resultOf(job, values) {
  const driver = await testJob(job, { coldCache: true });
  await driver.push('in', values);
  await driver.end();
  return driver.take('out');
}

test.each([h.tumbling(100), h.session(5), h.calendar('day')])(
  'all of them at once, in $kind windows',
  async (assigner) => {
    const records = [null, 3, 1, 8, 1, 8, undefined].map((value, id) => ({ id, n: value }));
    expect(await resultOf(windowed(h.combine(ALL), assigner), records)).toEqual([
      {
        count: 7,
        sum: 21,
        average: 4.2,
        min: 1,
        max: 8,
        distinct: 3,
        minBy: records[2],
        maxBy: records[3],
        first: 3,
        last: records[6],
      },
    ]);
  },
);

test('a field that no record has gives no result, and a sum of 0', async () => {
  expect(await resultOf(windowed(h.combine(ALL)), [{}])).toEqual([{ count: 1, sum: 0, distinct: 0, last: {} }]);
});

test('BigInts, Dates and text keep their types', async () => {
  const parts = { big: h.sum(({ id }) => id), latest: h.max(({ at }) => at), name: h.min(({ name }) => name) };
  const records = [2n ** 64n, 1n].map((id, at) => ({ id, at: new Date(at), name: `n${at}` }));
  expect(await resultOf(windowed(h.combine(parts)), records)).toEqual([
    { big: 2n ** 64n + 1n, latest: new Date(1), name: 'n0' },
  ]);
});

test.each([
  [h.sum(n), [{ n: '3' }], /added up must be a finite number, not '3'/],
  [h.sum(n), [{ n: 1 }, { n: 1n }], /all numbers or all BigInts/],
  [h.min(n), [{ n: Number.NaN }], /compared must be/],
])('what cannot be aggregated is an error: %#', async (aggregate, records, message) => {
  await expect(resultOf(windowed(aggregate), records)).rejects.toThrow(message);
});

test('a sum is the nearest number to the exact one, however it is split and whatever is taken out again', () => {
  const sum = h.sum((value) => value);
  const part = fc.tuple(
    fc.oneof(fc.integer({ min: -3, max: 3 }), fc.maxSafeInteger()),
    fc.integer({ min: -60, max: 60 }),
  );
  const check = (parts, cut, extra) => {
    const values = parts.map(([whole, power]) => whole * 2 ** power);
    const exact = parts.reduce((total, [whole, power]) => total + (BigInt(whole) << BigInt(power + 60)), 0n);
    const merged = sum.merge(fold(sum, [...values.slice(cut), extra]), fold(sum, values.slice(0, cut)));
    expect(sum.getResult(sum.remove(merged, extra))).toBe(Number(exact) / 2 ** 60);
  };
  fc.assert(fc.property(fc.array(part), fc.nat(9), fc.double({ min: -1e30, max: 1e30, noNaN: true }), check), {
    ...RUNS,
    numRuns: 5 * RUNS.numRuns,
  });
});

test('those that no order can change are started before the shuffle, also in calendar windows', () => {
  const starts = (aggregate) =>
    planJob(windowed(aggregate, h.calendar('hour'))).stages[0].edges[0].preAggregate !== undefined;
  expect(Object.keys(ALL).filter((name) => starts(h.combine({ one: ALL[name], count: ALL.count })))).toEqual([
    'count',
    'sum',
    'average',
    'min',
    'max',
    'distinct',
  ]);
});

test('a keyed stream gives the aggregate so far for each record', async () => {
  const job = h.defineJob('test', (builder) =>
    builder
      .source('in')
      .keyBy(({ key }) => key)
      .aggregate('mean', h.average(n), (mean, { key }) => `${key} ${mean}`)
      .sink('out'),
  );
  expect(
    await resultOf(job, [
      { key: 'a', n: 1 },
      { key: 'b', n: 5 },
      { key: 'a', n: 2 },
    ]),
  ).toEqual(['a 1', 'b 5', 'a 1.5']);
});
