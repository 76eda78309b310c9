import fc from 'fast-check';
import {
  aggregatingState,
  count,
  defineJob,
  listState,
  mapState,
  session,
  sideOutput,
  sliding,
  tumbling,
  valueState,
} from 'headrace';
import { testJob } from 'headrace/testing';
import { expect, test } from 'vitest';
import { RUNS } from '../support/runs.js';

const guarded = (build, options, more) =>
  testJob(defineJob('poison', build, { onError: 'dead-letter', ...options }), more);
const timed = (job, name = 'in') => job.source(name, { timestamp: (n) => Math.abs(n) }).keyBy(() => 'k');
const letters = (driver) =>
  driver.take('dead-letters').map(({ operator, call, text }) => `${operator} ${call} ${text}`);

function positive(n) {
  if (n < 0) throw new Error('negative');
  return n;
}

/** Changes its accumulator before it throws. */
const list = {
  create: () => [],
  add: (all, n) => all.push(n) && positive(n) >= 0 && all,
  merge: (a, b) => [...a, ...b],
};

test('calls that throw leave state, its order, timers and outputs as if they had never been made', async () => {
  const side = sideOutput('side');
  const padded = (n) => `${n}`.padEnd(300);
  const OPS = {
    set: ({ state }, n) => state.value.update(n),
    add: ({ state }, n) => state.list.add(padded(n)),
    put: ({ state }, n) => state.map.put(n, padded(n)),
    fill: ({ state }, n) => state.map.putAll(Array.from({ length: 20 }, (_, i) => [n + i, i])),
    remove: ({ state }, n) => state.map.remove(n),
    fold: ({ state }, n) => state.set.add(padded(n)),
    clear: ({ state }, n) => Object.values(state)[n % 4].clear(),
    timer: ({ timers }, n) => timers.registerEventTimeTimer(n),
    cancel: ({ timers }, n) => timers.deleteEventTimeTimer(n),
    emit: (ctx, n) => ctx.output(side, n),
  };
  const gather = { create: () => ({ all: new Set() }), add: (sum, n) => ({ all: sum.all.add(n) }) };
  const build = (job) =>
    job
      .source('in')
      .keyBy(() => 'k')
      .process('act', {
        sideOutputs: [side],
        state: { value: valueState(), list: listState(), map: mapState(), set: aggregatingState(gather) },
        processElement({ ops, fails }, ctx) {
          for (const [op, n] of ops) OPS[op](ctx, n);
          const { value, list, map, set } = ctx.state;
          ctx.collect([value.value(), list.get(), map.entries(), [...(set.get()?.all ?? [])]]);
          if (fails) throw new Error('poison');
        },
        onTimer: (time, ctx) => ctx.collect(time),
      })
      .sink('out');
  const outcome = async (calls, batch, options, coldCache) => {
    const driver = await guarded(build, options, { coldCache });
    for (let at = 0; at < calls.length; at += batch) await driver.push('in', calls.slice(at, at + batch));
    await driver.restart({ emptyStore: true });
    const stored = await driver.state('act', 'k');
    await driver.push('in', [{ ops: [] }]);
    await driver.end();
    return [stored, driver.take('out'), driver.take('side')];
  };
  const op = fc.tuple(fc.constantFrom(...Object.keys(OPS), 'fold', 'fold', 'remove', 'put'), fc.nat(25));
  const calls = fc.array(fc.record({ ops: fc.array(op, { maxLength: 8 }), fails: fc.boolean() }), {
    minLength: 10,
    maxLength: 40,
  });
  const property = fc.asyncProperty(calls, fc.integer({ min: 1, max: 9 }), fc.boolean(), async (all, batch, cold) => {
    const good = all.filter(({ fails }) => !fails);
    expect(await outcome(all, batch, {}, cold)).toEqual(await outcome(good, 99, { onError: 'stop' }, false));
  });
  await fc.assert(property, { ...RUNS, numRuns: 80 });
});

test('each operator answers for its own call, and its letter has the input as it was', async () => {
  const driver = await guarded((job) =>
    job
      .source('in')
      .keyBy(() => 7n)
      .process('twice', {
        state: { seen: valueState() },
        processElement(n, ctx) {
          ctx.state.seen.update(n);
          const result = { n };
          ctx.collect(result);
          ctx.collect(Object.assign(result, { n: -n }));
        },
      })
      .map((result) => positive(result.n++))
      .sink('out'),
  );
  await driver.push('in', [5]);
  expect([driver.take('out'), (await driver.state('twice', 7n)).state]).toEqual([[5], { seen: 5 }]);
  expect(driver.take('dead-letters')).toMatchObject([
    {
      source: 'twice',
      operator: 'map',
      key: '7',
      text: '{"n":-5}',
      reason: 'negative',
      stack: expect.stringContaining('positive'),
    },
  ]);
});

test.each([
  ['a filter', (s) => s.filter((n) => positive(n) > 0), 'filter'],
  ['mapAsync', (s) => s.mapAsync(async (n) => positive(n), { retries: 0 }), 'mapAsync'],
  ['a step after mapAsync', (s) => s.mapAsync(async (n) => n).map(positive), 'map'],
  ['an assigner', (s) => s.assignTimestampsAndWatermarks({ timestamp: positive }), 'assignTimestampsAndWatermarks'],
  [
    'a value that cannot be shuffled',
    (s) =>
      s
        .map((n) => ({ a: { n }, f: n < 0 ? () => {} : 0 }))
        .keyBy(() => 0)
        .process('p', { processElement: (r, ctx) => ctx.collect(r.a.n) }),
    'keyBy into p',
  ],
])('%s sets aside the source record that it failed on', async (_name, step, operator) => {
  const driver = await guarded((job) => step(job.source('in')).sink('out'));
  await driver.pushRecords(
    'in',
    [-2, 1, 3].map((value) => ({ key: `k${value}`, value })),
  );
  expect([driver.take('out'), driver.take('dead-letters')]).toMatchObject([
    [1, 3],
    [{ operator, key: 'k-2', text: '-2', origin: 'in record 1' }],
  ]);
});

test('a sink and a source have an option of their own, and an operator can opt out', async () => {
  const driver = await guarded(
    (job) => {
      const numbers = job.source('in', { timestamp: (n) => positive(n + 5) }).onError('dead-letter');
      numbers.sink('out', { key: (n) => (n < 0 ? null : n), value: (n) => (n < 0 ? null : n), onError: 'dead-letter' });
      numbers
        .map((n) => positive(8 - n))
        .onError('stop')
        .sink('other');
    },
    { onError: 'stop' },
  );
  await driver.push('in', [-9, -1, 1]);
  expect([driver.take('out'), letters(driver)]).toEqual([
    [1],
    ['the timestamp function of in record -9', 'sink out record -1'],
  ]);
  await expect(driver.push('in', [9])).rejects.toThrow(/map failed.*negative\n.*--on-error dead-letter/);
});

test.each([
  ['tumbling', tumbling(10), {}, [[1, 3]]],
  ['order-free', tumbling(10), { orderFree: true }, [[1, 3]]],
  ['session', session(10), {}, [[1, 3]]],
  ['finely sliding', sliding(100, 10), {}, Array(10).fill([1, 3])],
])(
  'in %s windows, a record that add throws on is set aside once, and the rest fire',
  async (_name, assigner, more, expected) => {
    const driver = await guarded((job) =>
      timed(job)
        .window(assigner)
        .aggregate('w', { ...list, ...more })
        .sink('out'),
    );
    await driver.push('in', [1, -2, 3]);
    await driver.end();
    expect([driver.take('out'), letters(driver), (await driver.state('w', 'k')).state]).toEqual([
      expected,
      [expect.stringMatching(/record -2$/)],
      {},
    ]);
  },
);

test('a firing that throws takes its window to the dead letters, and the window still ends', async () => {
  const process = { process: (all, ctx) => ctx.collect(all.map(positive)) };
  const driver = await guarded((job) => {
    timed(job).window(tumbling(10)).process('w', process).sink('out');
    timed(job, 'more').countWindow(2).process('c', process).sink('counted');
  });
  await driver.push('in', [1, -2, 13]);
  await driver.push('more', [-1, 2, 3, 4]);
  await driver.end();
  expect([driver.take('out'), driver.take('counted'), (await driver.state('w', 'k')).state]).toEqual([
    [[13]],
    [[3, 4]],
    {},
  ]);
  expect(letters(driver)).toEqual([
    'w window {"start":0,"end":10,"contents":[1,-2]}',
    'c window {"start":null,"end":null,"contents":[-1,2]}',
  ]);
});

test('a trigger that throws in a timer does not keep its window for ever', async () => {
  const trigger = { onElement: () => 'continue', onEventTime: () => positive(-1) };
  const driver = await guarded((job) =>
    timed(job).window(tumbling(10), { trigger }).aggregate('w', count()).sink('out'),
  );
  await driver.push('in', [1]);
  await driver.end();
  expect([letters(driver), (await driver.state('w', 'k')).state]).toEqual([
    ['w timer {"start":0,"end":10,"contents":1}'],
    {},
  ]);
});

test('a broadcast record that throws changes no rule, and a key that throws in its scan spares the others', async () => {
  const driver = await guarded((job) =>
    job
      .source('in')
      .keyBy((n) => n)
      .connect(job.source('rules').broadcast({ rules: mapState() }))
      .process('apply', {
        state: { n: valueState() },
        processElement(n, ctx) {
          ctx.state.n.update(n);
          ctx.collect(ctx.broadcastState.rules.keys());
        },
        processBroadcastElement(rule, ctx) {
          ctx.broadcastState.rules.put(rule, true);
          ctx.applyToKeyedState('n', (key, state) => positive(state.clear() ?? key));
          positive(rule);
        },
      })
      .sink('out'),
  );
  await driver.push('in', [-1, 2]);
  await driver.push('rules', [-5, 6]);
  await driver.push('in', [3]);
  expect([driver.take('out').at(-1), letters(driver)]).toEqual([[6], ['apply second input -5', 'apply key 6']]);
  expect([(await driver.state('apply', -1)).state, (await driver.state('apply', 2)).state]).toEqual([{ n: -1 }, {}]);
});

test('a bad deploy stops soon, restarts do not drain its input, and the mended job goes on', async () => {
  const mapping = (fn) => defineJob('share', (job) => job.source('in').map(fn).sink('out'), { onError: 'dead-letter' });
  const driver = await testJob(mapping(positive));
  await driver.push(
    'in',
    Array.from({ length: 20_000 }, (_, i) => (i % 20 === 0 ? -1 : 1)),
  );
  expect(driver.take('dead-letters')).toHaveLength(1000);
  const untilStopped = async () => {
    for (;;) await driver.push('in', Array(50).fill(-1));
  };
  await expect(untilStopped()).rejects.toThrow(/map failed.*negative\nMore than 10% .*--max-error-share/);
  expect(driver.take('dead-letters').length).toBeLessThan(1200);
  await expect(driver.restart()).rejects.toThrow(/More than 10%/);
  expect([driver.take('dead-letters'), driver.take('out').length]).toEqual([[], 19_000]);
  await driver.restart({ job: mapping(Math.abs) });
  expect(driver.take('out')).toHaveLength(50);
});

test('many good records do not hide that every timer fails', async () => {
  const fn = {
    processElement: (n, ctx) => ctx.timers.registerEventTimeTimer(n - (n % 50)),
    onTimer: () => positive(-1),
  };
  const driver = await guarded((job) => timed(job).process('p', fn).sink('out'), {}, { watermarks: 'manual' });
  await driver.push(
    'in',
    Array.from({ length: 10_000 }, (_, i) => i),
  );
  await expect(driver.end()).rejects.toThrow(/timer at \d+.*\nMore than 10%/);
});

const holding = (state) => (job) =>
  job
    .source('in')
    .keyBy(() => 'k')
    .process('hold', {
      state: { held: valueState(state) },
      processElement(n, ctx) {
        const held = ctx.state.held.value();
        if (held === undefined) ctx.state.held.update({ n });
        else ctx.collect(held.n + positive(n));
      },
    })
    .sink('out');

test('a migration that changes its value in place is undone with the call', async () => {
  const driver = await guarded(holding());
  await driver.push('in', [5]);
  const migrate = (held) => Object.assign(held, { n: 100 * held.n });
  await driver.restart({ job: defineJob('poison', holding({ version: 2, migrate }), { onError: 'dead-letter' }) });
  await driver.push('in', [-1, -1, 0]);
  expect(driver.take('out')).toEqual([500]);
});

test('state that has expired is not migrated', async () => {
  const driver = await guarded(holding({ ttl: 1000 }));
  await driver.push('in', [-5]);
  await driver.restart({
    job: defineJob('poison', holding({ ttl: 1000, version: 2, migrate: ({ n }) => positive(n) })),
  });
  await driver.advanceClock(5000);
  await driver.push('in', [1, 2]);
  expect(driver.take('out')).toEqual([3]);
});

test('a count window that slides sets aside the record, and no window', async () => {
  const driver = await guarded((job) => timed(job).countWindow(3, 1).aggregate('last', list).sink('out'));
  await driver.push('in', [1, -2, 3, 4, 5]);
  expect(driver.take('out')).toEqual([[1], [1, 3], [1, 3, 4], [3, 4, 5]]);
  expect(letters(driver)).toEqual(['last record -2']);
});

test('windows that overlap many times do not hide that most records fail', async () => {
  const driver = await guarded((job) => timed(job).window(sliding(100, 1)).aggregate('all', list).sink('out'));
  const records = Array.from({ length: 400 }, (_, n) => (n % 5 === 0 ? n : -n));
  await expect(driver.push('in', records)).rejects.toThrow('negative');
});

test('a window function that always throws stops the job within a dozen windows', async () => {
  const fails = { process: () => positive(-1) };
  const driver = await guarded((job) => timed(job).window(tumbling(1)).process('all', fails).sink('out'));
  await expect(driver.push('in', [...Array(14).keys()])).rejects.toThrow('negative');
});

test('one record does not stop the job, however many calls it makes fail', async () => {
  const driver = await guarded((job) =>
    job
      .source('in')
      .flatMap((n) => Array(300).fill(n))
      .map(positive)
      .sink('out'),
  );
  await driver.push('in', [-1, 1, -1]);
  expect([driver.take('out').length, letters(driver).length]).toEqual([300, 600]);
  await expect(driver.push('in', [-1, -1])).rejects.toThrow('negative');
});

test.each([Object.seal, Object.freeze])('an add is undone in an accumulator that went through %o', async (lock) => {
  const locked = { create: () => ({ all: [] }), add: (sum, n) => list.add(sum.all, n) && lock(sum) };
  const driver = await guarded((job) => timed(job).window(tumbling(10)).aggregate('all', locked).sink('out'));
  await driver.push('in', [1, -2, 3]);
  await driver.end();
  expect(driver.take('out')).toEqual([{ all: [1, 3] }]);
});

test('an add whose error was caught is not tried again when a later call is undone', async () => {
  const checked = { create: () => Array(500).fill(0), add: (all, n) => all.push(positive(n)) && all };
  const driver = await guarded((job) =>
    timed(job)
      .process('hold', {
        state: { all: aggregatingState(checked) },
        processElement(n, ctx) {
          try {
            ctx.state.all.add(n);
          } catch {
            return;
          }
          ctx.collect(ctx.state.all.get().slice(500));
          if (n === 3) throw new Error('three');
        },
      })
      .sink('out'),
  );
  await driver.push('in', [0, 1, -2, 3, 4]);
  expect(driver.take('out').at(-1)).toEqual([0, 1, 4]);
});
