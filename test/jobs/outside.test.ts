/** How a job meets the world: `sinkTo`, `mapAsync` by key, its log, its parameters, and a run on an application's values. */
import { setTimeout as delay } from 'node:timers/promises';
import * as h from 'headrace';
import { runJob } from 'headrace/run';
import { testJob } from 'headrace/testing';
import { Counter, Registry } from 'prom-client';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';

const jobOf = (build, options) => h.defineJob('test', build, options);
const same = (value) => value;
const silent = { info() {}, warn() {} };
const copying = jobOf((job) => job.source('in').sink('out'));

test('a batch that failed comes again with the same ids and values, and later ids are greater', async () => {
  const batches = [];
  const write = (batch) => {
    batches.push(structuredClone(batch));
    batch[0].value.n = 'changed';
    if (batches.length === 1) throw new Error('it is down');
  };
  const driver = await testJob(jobOf((job) => job.source('in').sinkTo('db', { write }, { batchSize: 2 })));
  await expect(driver.push('in', [{ n: 1 }, { n: 2 }, { n: 3 }])).rejects.toThrow(/db failed.*it is down/);
  await driver.restart();
  const ids = batches
    .slice(1)
    .flat()
    .map(({ id }) => id);
  expect([batches[1], batches[2].map(({ value }) => value)]).toEqual([batches[0], [{ n: 3 }]]);
  expect([...new Set(ids)].sort()).toEqual(ids);
});

test('a writer whose target is down, slow or not there to open is tried until it works', async () => {
  const [calls, warnings] = [[], []];
  const writer = {
    open() {
      if (calls.push('open') === 1) throw new Error('no route to db://user:secret@host');
    },
    write: (batch, signal) => (calls.push(batch[0].value) === 3 ? delay(5000, 0, { signal }) : undefined),
    close: () => calls.push('close'),
  };
  const job = jobOf((builder) => builder.source('in').sinkTo('db', writer, { timeout: 50 }));
  await (await runJob(job, { input: { in: [1] }, logger: { ...silent, warn: (line) => warnings.push(line) } })).done;
  expect([calls, warnings]).toEqual([
    ['open', 'open', 1, 1, 'close'],
    ['db cannot write, and keeps trying: no route to db://host'],
  ]);
});

test("with a key, mapAsync makes one key's calls in turn and others beside them", async () => {
  const [running, started] = [new Set(), []];
  const call = async ([key, ms]) => {
    started.push(`${key} beside ${[...running].sort().join('')}`);
    running.add(key);
    await delay(ms);
    running.delete(key);
    return ms;
  };
  const driver = await testJob(
    jobOf((job) =>
      job
        .source('in')
        .mapAsync(call, { key: ([key]) => key })
        .sink('out'),
    ),
  );
  await driver.push('in', [
    ['a', 60],
    ['a', 1],
    ['b', 2],
    ['b', 3],
  ]);
  expect([driver.take('out'), started]).toEqual([
    [60, 1, 2, 3],
    ['a beside ', 'b beside a', 'b beside a', 'a beside '],
  ]);
});

test('a line of the log has its key, also after an await and in the step after it', async () => {
  const lines = vi.spyOn(console, 'info').mockImplementation(() => {});
  const logged = (where) => (value) => {
    h.log.info(where, { value });
    return value;
  };
  const job = jobOf((builder) =>
    builder
      .source('in')
      .keyBy(same)
      .reduce('r', Math.max)
      .mapAsync((n) => delay(5 - n, n).then(logged('in')))
      .map(logged('after'))
      .sink('out'),
  );
  await (await testJob(job)).push('in', [1, 2]);
  const found = lines.mock.calls.map(
    ([where, { job, stage, key, value }]) => `${where} ${job} ${stage} ${key} ${value}`,
  );
  lines.mockRestore();
  expect(found.sort()).toEqual(['after test r 1 1', 'after test r 2 2', 'in test r 1 1', 'in test r 2 2']);
});

test.each([
  [() => h.counter('headrace_x'), /not starting with a digit or headrace_/],
  [() => h.gauge('x', { labels: ['stage'] }), /A label of x/],
  [() => h.counter('x').inc(-1), /a number from 0/],
  [() => h.histogram('x').observe(1, { shop: 'a' }), /x has no label shop/],
  [() => h.histogram('x', { buckets: [2, 1] }), /rising/],
])('a metric is refused: %#', (misuse, message) => expect(misuse).toThrow(message));

const params = z.object({
  limit: z.int().min(1),
  name: z.string().default('x'),
  since: z.date().optional(),
  tags: z.array(z.string()).optional(),
});
const withParams = jobOf((job, given) => job.fromData('in', [given]).sink('out'), { params });

test('parameters are taken as they are, or read from text', async () => {
  const driver = await testJob(withParams, { params: { limit: '5', name: '7', since: '2026-01-01', tags: '["a"]' } });
  expect(driver.take('out')).toEqual([{ limit: 5, name: '7', since: new Date('2026-01-01'), tags: ['a'] }]);
});

test.each([
  [{}, /limit is missing.*HEADRACE_PARAM_LIMIT/],
  [{ limit: '0' }, /limit: Too small/],
  [{ limit: 'many' }, /limit: .*expected number, received string/],
  [{ limit: 1, since: '2026-02-30' }, /since: /],
  [{ limit: 1, limt: 2 }, /no parameter limt. It has: limit, name/],
])('wrong parameters are refused: %j', async (given, message) => {
  await expect(runJob(withParams, { params: given })).rejects.toThrow(message);
});

test.each([
  [{ partition: 2 }, /partition/],
  [{ kafka: 'nowhere' }, /option kafka .*HOST:PORT/],
  [{ input: { in: 5 } }, /a path or an iterable/],
  [{ input: { in: [] }, stage: 'in' }, /stage is for a run with the option kafka/],
  [{ input: { in: [] }, params: { a: 1 } }, /takes no parameters/],
  [{}, /Say what in reads/],
])('wrong options are refused: %j', async (options, message) => {
  await expect(runJob(copying, options)).rejects.toThrow(message);
});

test('a run takes values as they come and gives values back, until it is stopped', async () => {
  const [out, dead, metrics, steps] = [[], [], new Registry(), []];
  async function* values() {
    try {
      for (let n = 0; ; n++, await delay(5)) yield n === 1 ? 'bad' : { at: new Date(n), id: BigInt(n) };
    } finally {
      steps.push('closed');
    }
  }
  const job = jobOf((builder) =>
    builder.source('in', { schema: z.object({ at: z.date(), id: z.bigint() }) }).sink('out'),
  );
  const output = { out: (value) => out.push(value), 'dead-letters': (letter) => dead.push(letter.origin) };
  const running = await runJob(job, { input: { in: values() }, output, metrics, logger: silent });
  await expect.poll(() => out.length).toBeGreaterThan(2);
  expect([running.ready, await metrics.metrics()]).toEqual([true, expect.stringMatching(/dead_letters_total.* 1$/m)]);
  await running.stop();
  await expect.poll(() => steps).toEqual(['closed']);
  expect([out[1], dead]).toEqual([{ at: new Date(2), id: 2n }, ['input in line 2']]);
});

test('a table from an async iterable is loaded before the stream that looks it up', async () => {
  async function* rows() {
    yield await delay(30, { id: 1 });
  }
  const out = [];
  const job = jobOf((builder) =>
    builder
      .source('in')
      .lookup('l', builder.table('t', { key: ({ id }) => id }), same, (_, row) => row)
      .sink('out'),
  );
  await (await runJob(job, { input: { in: [1], t: rows() }, output: { out: (row) => out.push(row) } })).done;
  expect(out).toEqual([{ id: 1 }]);
});

test.each([
  [
    'tumbling',
    h.tumbling(10),
    [
      [0, 10, 3],
      [10, 20, 12],
    ],
  ],
  [
    'session',
    h.session(5),
    [
      [1, 7, 3],
      [12, 17, 12],
    ],
  ],
  ['calendar', h.calendar('hour'), [[0, 3_600_000, 15]]],
  [
    'much overlapping',
    h.sliding(100, 10),
    [
      [-90, 10, 3],
      [-80, 20, 15],
    ],
  ],
])('the open %s windows of a key are shown as their results', async (_, assigner, windows) => {
  const job = jobOf((builder) =>
    builder
      .source('in', { timestamp: same, outOfOrderness: 100 })
      .keyBy(() => 'k')
      .window(assigner)
      .aggregate('w', h.sum(same))
      .sink('out'),
  );
  const driver = await testJob(job);
  await driver.push('in', [1, 2, 12]);
  expect(await driver.state('w', 'k')).toMatchObject({
    windows: windows.map(([start, end, value]) => ({ start, end, value })),
  });
  expect((await driver.state('w', 'k')).state).toEqual({});
});

test('a table is shown as its row, whichever stage keeps that', async () => {
  const job = jobOf((builder) => {
    const [a, b, c] = ['a', 'b', 'c'].map((name) => builder.table(name, { key: ({ id }) => id }));
    a.join('both', b, (left, right) => left.n + right.n).sink('out');
    c.groupBy(() => 'all')
      .aggregate(
        'sum',
        h.sum(({ n }) => n),
      )
      .sink('sums');
  });
  const driver = await testJob(job);
  for (const [n, name] of ['a', 'b', 'c'].entries()) await driver.push(name, [{ id: 1, n: n + 1 }]);
  const rows = [
    ['a', 1],
    ['b', 1],
    ['b', 2],
    ['both', 1],
    ['sum', 'all'],
  ].map(async ([name, key]) => (await driver.state(name, key)).state);
  expect(await Promise.all(rows)).toEqual([
    { row: { id: 1, n: 1 } },
    { row: { id: 1, n: 2 } },
    {},
    { row: 3 },
    { row: 3 },
  ]);
  await expect(driver.state('c', 1)).rejects.toThrow(/No stage keeps all the rows/);
});

test('what an iterable gave before it threw is processed', async () => {
  function* values() {
    yield* [1, 2];
    throw new Error('it broke');
  }
  const out = [];
  const running = await runJob(copying, {
    input: { in: values() },
    output: { out: (n) => out.push(n) },
    logger: silent,
  });
  await expect(running.done).rejects.toThrow(/it broke/);
  expect(out).toEqual([1, 2]);
});

test("neither a metric's name that is taken nor a logger that throws costs a record", async () => {
  const [metrics, out, warnings] = [new Registry(), [], []];
  new Counter({ name: 'taken', help: 'taken', registers: [metrics] });
  const job = jobOf((builder) =>
    builder
      .source('in')
      .map((n) => h.counter('taken').inc() ?? h.log.info('n') ?? n)
      .sink('out'),
  );
  const logger = { info: () => JSON.parse('{'), warn: (line) => warnings.push(line) };
  await (await runJob(job, { input: { in: [1, 2] }, output: { out: (n) => out.push(n) }, metrics, logger })).done;
  expect([out, warnings]).toEqual([[1, 2], [expect.stringMatching(/left out.*taken/)]]);
});

test('an open that outlasts its timeout is not called again, and is closed', async () => {
  const calls = [];
  const writer = {
    open: () => delay(150, calls.push('open')),
    write: () => calls.push('write'),
    close: () => calls.push('close'),
  };
  const job = jobOf((builder) => builder.source('in').sinkTo('db', writer, { timeout: 20 }));
  await (await runJob(job, { input: { in: [1] }, logger: silent })).done;
  expect(calls).toEqual(['open', 'write', 'close']);
});

test('a test and a run on values can take the records of a sinkTo, whose own writer is then never called', async () => {
  const own = { open: vi.fn(), write: vi.fn() };
  const job = jobOf((job) => job.source('in').sinkTo('db', own));
  const [tested, run] = [[], []];
  const driver = await testJob(job, {
    writers: { db: { write: (batch) => tested.push(...batch.map(({ value }) => value)) } },
  });
  await driver.push('in', [1, 2]);
  await (await runJob(job, { input: { in: [1, 2] }, output: { db: (n) => run.push(n) }, logger: silent })).done;
  expect([tested, run, own.open.mock.calls, own.write.mock.calls]).toEqual([[1, 2], [1, 2], [], []]);
  await expect(testJob(job, { writers: { bd: own } })).rejects.toThrow('The job has no sinkTo bd. It has: db.');
});

test.each([
  [['7', '8', null], []],
  [[7, 8], ['find looks up a number, which finds no row whose key is of type string.']],
])('the log says once if a lookup of %j cannot find the keys of its table', async (keys, expected) => {
  const job = jobOf((job) => {
    const rows = job.table('rows', { key: (row) => row.id });
    job
      .source('in')
      .lookup('find', rows, (record) => record.key, same)
      .sink('out');
  });
  const warnings = [];
  const logger = { ...silent, warn: (message) => warnings.push(message) };
  const input = { rows: [{ id: '7' }], in: keys.map((key) => ({ key })) };
  await (await runJob(job, { input, output: { out() {} }, logger })).done;
  expect(warnings).toEqual(expected);
});
