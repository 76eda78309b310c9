import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { loadsOf, racesOf } from '../../libs/plan/loading.js';
import { planJob } from '../../libs/plan/planner.js';

const id = (row) => row.id;
const jobOf = (build, options) => h.defineJob('test', build, options);
const looking = (options = {}, lookup = {}) =>
  jobOf((job) =>
    job
      .source('in', { timestamp: ({ at = 0 }) => at })
      .lookup(
        'look',
        job.table('rows', { key: id, ...options }),
        id,
        (record, row) => row?.v ?? `no ${record.id}`,
        lookup,
      )
      .sink('out'),
  );

async function lookUp(driver, ...records) {
  await driver.push('in', records);
  return driver.take('out');
}

test.each([
  [7, Buffer.from('7'), {}],
  ['7', Buffer.from('7'), {}],
  ['ana', Buffer.from('"ana"'), {}],
  [2n ** 63n, Buffer.from(`${2n ** 63n}`), {}],
  [7n, Buffer.from('{"id":7}'), {}],
  [7, { id: 7 }, { keyFormat: 'json' }],
  [['a', 1], Buffer.from('["a",1]'), {}],
  [7, Buffer.from('user-7'), { deletedKey: (key) => Number(key.slice(5)) }],
])('the row %o is replaced, and deleted by a tombstone', async (key, kafkaKey, options) => {
  const driver = await testJob(looking(options));
  await driver.push('rows', [
    { id: key, v: 'old' },
    { id: key, v: 'new' },
    { id: 8, v: 'other' },
  ]);
  expect(await lookUp(driver, { id: key }, { id: null })).toEqual(['new', 'no null']);
  await driver.pushRecords('rows', [{ key: kafkaKey, value: null }]);
  expect([await lookUp(driver, { id: key }, { id: 8 }), driver.take('dead-letters')]).toEqual([
    [`no ${key}`, 'other'],
    [],
  ]);
});

test('a row without a key and a tombstone without one are dead letters', async () => {
  const driver = await testJob(looking());
  await driver.pushRecords('rows', [{ value: { v: 1 } }, { value: null }]);
  expect(driver.take('dead-letters').map(({ reason }) => reason)).toEqual(
    [/no key for the table/, /tombstone with no key/].map((p) => expect.stringMatching(p)),
  );
});

test('change data moves a row whose key changes, and deletes by the key alone', async () => {
  const driver = await testJob(
    looking({ format: h.debezium(), schema: z.object({ id: z.coerce.string(), v: z.string() }) }),
  );
  const change = (op, before, after) => ({ op, before, after, source: { connector: 'postgresql' } });
  await driver.push('rows', [
    change('r', null, { id: 1, v: 'a' }),
    change('c', null, { id: 2, v: 'b' }),
    change('u', { id: 1, v: 'a' }, { id: 3, v: 'c' }),
    change('u', { id: 3, v: null }, { id: 3, v: 'd' }),
    change('d', { id: 2, v: null }, null),
    change('t', null, null),
  ]);
  expect(await lookUp(driver, { id: '1' }, { id: '2' }, { id: '3' })).toEqual(['no 1', 'no 2', 'd']);
  expect(driver.take('dead-letters')).toMatchObject([{ reason: expect.stringMatching(/truncates/) }]);
});

test('a table with timestamps holds no time unless the lookup is as of one', async () => {
  const driver = await testJob(looking({ timestamp: ({ at }) => at }));
  await lookUp(driver, { id: 1, at: 50 });
  expect(driver.timeAt('out').watermark).toBe(49);
});

test('as of its time, a record gets the row that held then, and only so much history is kept', async () => {
  const late = h.sideOutput('late');
  const driver = await testJob(looking({ timestamp: ({ at }) => at }, { asOf: true, history: 20, late }), {
    coldCache: true,
  });
  expect(await lookUp(driver, ...[5, 10, 29, 30, 45].map((at) => ({ id: 1, at })))).toEqual([]);
  await driver.push('rows', [
    { id: 1, at: 30, v: 'b' },
    { id: 1, at: 10, v: 'a' },
  ]);
  await driver.pushRecords('rows', [{ key: '1', value: null, timestamp: 40 }]);
  // The row at 10 came after the table's own watermark had passed it, and the records before 30 had their answers.
  expect(driver.take('out')).toEqual(['no 1', 'no 1', 'no 1', 'b']);
  await driver.advanceClock('5s');
  expect(await lookUp(driver, { id: 1, at: 24 }, { id: 1, at: 23 }, { id: 2, at: 100 })).toEqual(['a', 'no 1']);
  expect([driver.take('late'), (await driver.state('look', 1)).state]).toEqual([[{ id: 1, at: 23 }], {}]);
});

const people = (job) => job.table('people', { key: id });

/** What a compacted topic of this output would end with. */
const latest = (driver, output, table = new Map()) => {
  for (const { key, value } of driver.takeRecords(output)) value === null ? table.delete(key) : table.set(key, value);
  return Object.fromEntries(table);
};

test('a row that stops passing a filter is deleted, and one that never did is not', async () => {
  const driver = await testJob(
    jobOf((job) => {
      const adults = people(job)
        .filter(({ age }) => age >= 18)
        .map(({ age }, key) => `${key} is ${age}`);
      adults.changes('changed').sink('changes');
      adults.sink('adults');
    }),
  );
  await driver.push('people', [
    { id: 1, age: 5 },
    { id: 1, age: 20 },
    { id: 1, age: 2 },
  ]);
  expect(driver.take('changes')).toEqual([
    { key: 1, row: '1 is 20' },
    { key: 1, before: '1 is 20' },
  ]);
  expect(driver.takeRecords('adults')).toMatchObject([
    { key: '1', value: '1 is 20' },
    { key: '1', value: null },
  ]);
});

test.each([
  [undefined, { 1: 'a x' }],
  ['left', { 1: 'a x', 2: 'b undefined' }],
  ['full', { 1: 'a x', 2: 'b undefined', 3: 'undefined z' }],
])('a join with outer %s follows both tables', async (outer, expected) => {
  const driver = await testJob(
    jobOf((job) =>
      people(job)
        .join(
          'both',
          job
            .source('cars')
            .keyBy(id)
            .toTable()
            .filter(({ v }) => v !== null),
          (a, b) => `${a?.v} ${b?.v}`,
          { outer },
        )
        .sink('out'),
    ),
    { partitions: 2 },
  );
  await driver.push(
    'people',
    ['a', 'b', 'c'].map((v, at) => ({ id: at + 1, v })),
  );
  await driver.push('cars', [...['x', 'y', 'z'].map((v, at) => ({ id: at + 1, v })), { id: 2, v: null }]);
  await driver.pushRecords('people', [{ key: '3', value: null }]);
  expect(latest(driver, 'out')).toEqual(expected);
});

test.each([
  [h.sum(({ age }) => age), { oslo: 0.30000000000000004, rome: 5 }],
  [h.max(({ age }) => age), { oslo: 0.2, rome: 5 }],
])(
  'a regrouped table follows moves, updates and deletes, and a bad row is set aside whole: %#',
  async (aggregate, expected) => {
    const job = jobOf(
      (builder) =>
        people(builder)
          .groupBy(({ city }) => city)
          .aggregate('ages', aggregate)
          .sink('out'),
      { onError: 'dead-letter' },
    );
    const driver = await testJob(job, { partitions: 2 });
    const rows = [
      [1, 'oslo', 1e20],
      [2, 'oslo', 0.1],
      [3, 'bern', 5],
      [4, 'oslo', 9],
      [1, 'oslo', 0.2],
      [3, 'rome', 5],
      [3, 'rome', Number.NaN],
      [5, null, 1],
    ];
    await driver.push(
      'people',
      rows.map(([key, city, age]) => ({ id: key, city, age })),
    );
    await driver.pushRecords('people', [{ key: '4', value: null }]);
    expect([latest(driver, 'out'), driver.take('dead-letters').length]).toEqual([expected, 1]);
  },
);

test('for a new stage to have all rows, the table is read again, and what was there ends the same', async () => {
  const job = (more) =>
    jobOf((builder) => {
      const table = people(builder);
      table
        .groupBy(() => 'all')
        .aggregate('n', h.count())
        .sink('out');
      if (more) table.sink('copy');
    });
  const driver = await testJob(job(false));
  const rows = [{ id: 1 }, { id: 2 }];
  await driver.push('people', rows);
  await expect(driver.restart({ job: job(true) })).rejects.toThrow(
    /table people must be read again from its start, so that copy-rows has its rows/,
  );
  await driver.restart({ job: job(true), drop: ['people'] });
  expect([latest(driver, 'out'), driver.take('copy')]).toEqual([{ all: 2 }, rows]);
});

const connected = (options) =>
  jobOf((job) =>
    job
      .fromData('orders', [1])
      .keyBy(() => 0)
      .connect(
        job
          .fromData('rates', Array(2500).fill(1), options)
          .keyBy(() => 0)
          .reduce('total', (a, b) => a + b)
          .keyBy(() => 0),
      )
      .process('price', {
        state: { rate: h.valueState() },
        processElement1: (_, ctx) => ctx.collect(ctx.state.rate.value()),
        processElement2: (rate, ctx) => ctx.state.rate.update(rate),
      })
      .sink('out'),
  );

test('a source that is loaded first is through every stage before the other is read', async () => {
  expect((await testJob(connected({ loadFirst: true }))).take('out')).toEqual([2500]);
});

test('the driver warns of a race, unless the job says that it is meant', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  for (const options of [{}, { loadFirst: false }]) await testJob(connected(options));
  expect(warn.mock.calls).toEqual([
    [expect.stringMatching(/price can get records of orders before those that rates.*loadFirst: true/)],
  ]);
  warn.mockRestore();
  expect(racesOf(planJob(looking()))).toEqual([]);
});

test('tables wait for each other only where one is looked up in the other, and never in a circle', () => {
  const job = jobOf((builder) => {
    const [a, b, c] = ['a', 'b', 'c'].map((name) => builder.table(name, { key: id }));
    a.changes('of-a').lookup('in-b', b, id, id).sink('out');
    b.changes('of-b').lookup('in-a', a, id, id).sink('out');
    a.join('joined', c, id).sink('more');
  });
  expect([...loadsOf(planJob(job))].map(([name, { waiting }]) => [name, ...waiting])).toEqual([
    ['a', 'b'],
    ['b'],
    ['c'],
  ]);
});

const grouped = (aggregate, use = (table) => table.sink('out')) =>
  h.defineJob('test', (job) =>
    use(
      job
        .table('rows', { key: ({ id }) => id, timestamp: () => 0 })
        .groupBy(() => 'g')
        .aggregate('a', aggregate),
      job,
    ),
  );

test('in a group, an update is the last to arrive, and a result of nothing is no row', async () => {
  const driver = await testJob(grouped(h.last(({ v }) => v)));
  await driver.push('rows', [{ id: 1 }, { id: 1, v: 1 }, { id: 2, v: 2 }, { id: 1, v: 3 }]);
  expect(driver.take('out')).toEqual([1, 2, 3]);
});

test('a table whose rows follow the order of arrival cannot be looked up as of a time', () => {
  const lookUp = (table, job) =>
    job.source('in', { timestamp: Number }).lookup('l', table.filter(Boolean), String, String, { asOf: true });
  expect(() => grouped(h.count(), lookUp)).toThrow(/joined or grouped table/);
});

test('a failure in a group stops the job, and no flag is offered that would not help', async () => {
  const driver = await testJob(grouped(h.sum(() => 1e308)));
  await expect(driver.push('rows', [{ id: 1 }, { id: 2 }])).rejects.toThrow(/a failed.*too large[^\n]*$/);
});
