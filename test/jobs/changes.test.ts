/** A job's graph and state change in place, as with `headrace apply`. */
import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import { expect, test } from 'vitest';

const timestamp = (time) => time;
const jobOf = (build) => h.defineJob('test', build);
const late = h.sideOutput('late');
const counting = (stream, name) =>
  stream
    .keyBy(() => 'k')
    .process(name, {
      state: { n: h.aggregatingState(h.count()) },
      processElement(value, ctx) {
        ctx.state.n.add(value);
        ctx.collect(ctx.state.n.get());
      },
    });
const keeping = (state, processElement = () => {}) =>
  jobOf((job) =>
    job
      .source('in')
      .keyBy(() => 'k')
      .process('op', { state, processElement })
      .sink('out'),
  );
const windowed = (assigner, allowedLateness) =>
  jobOf((job) =>
    job
      .source('in', { timestamp })
      .keyBy((time) => time >= 1000)
      .window(assigner, { allowedLateness, late })
      .aggregate('w', h.count(), (n, { window }) => `${window.end}:${n}`)
      .sink('out'),
  );

async function started(job, values, options) {
  const driver = await testJob(job, options);
  await driver.push('in', values);
  driver.take('out');
  return driver;
}

test('a stage comes and goes, and comes again with nothing, while the other counts on', async () => {
  const job = (more) =>
    jobOf((builder) => {
      const source = builder.source('in');
      if (more) counting(source, 'second').sink('more');
      counting(source, 'first').sink('out');
    });
  const driver = await started(job(false), [1, 2], { partitions: 2 });
  for (const [before, after] of [
    [3, 4],
    [5, 6],
  ]) {
    await driver.restart({ job: job(true) });
    await driver.push('in', [0]);
    expect([driver.take('out'), driver.take('more')]).toEqual([[before], [1]]);
    await expect(driver.restart({ job: job(false), drop: ['first'] })).rejects.toThrow(/stage second is gone/);
    await driver.restart({ job: job(false), drop: ['second'] });
    await driver.push('in', [0]);
    expect(driver.take('out')).toEqual([after]);
  }
});

test('a source and an operator are renamed, and a new operator takes the old name', async () => {
  const driver = await started(
    jobOf((job) => counting(job.source('in'), 'a').sink('out')),
    [1, 2],
  );
  const renamed = jobOf((job) => {
    const source = job.source('events').formerly('in');
    counting(source, 'a').sink('fresh');
    counting(source, 'b').formerly('a').sink('out');
  });
  for (const n of [1, 2]) {
    await driver.restart({ job: renamed });
    await driver.push('events', [0]);
    expect([driver.take('out'), driver.take('fresh')]).toEqual([[2 + n], [n]]);
  }
});

test('stages without names follow their inputs when the code is reordered', async () => {
  const job = (order) =>
    jobOf((builder) => {
      const source = builder.source('in');
      for (const name of order)
        counting(
          source.union(builder.source(name)).map((value) => value),
          `${name}-count`,
        ).sink(name === 'a' ? 'out' : name);
    });
  const driver = await started(job(['a', 'b']), [1]);
  await driver.push('a', [1]);
  await driver.restart({ job: job(['b', 'a']) });
  await driver.push('in', [1]);
  expect([driver.take('out'), driver.take('b')]).toEqual([
    [2, 3],
    [1, 2],
  ]);
});

test('a source that joins a window holds its time, and its old records are late and not lost', async () => {
  const job = (names) =>
    jobOf((builder) => {
      const [first, ...others] = names.map((name) => builder.source(name, { timestamp }));
      first
        .union(...others)
        .keyBy(() => 0)
        .window(h.tumbling(10), { late })
        .aggregate('w', h.count())
        .sink('out');
    });
  const driver = await started(job(['in']), [1, 25]);
  await driver.restart({ job: job(['more', 'in']) });
  await driver.push('in', [50]);
  await driver.push('more', [3, 26]);
  expect([driver.take('out'), driver.take('late')]).toEqual([[], [3]]);
  await driver.restart({ job: job(['in']), drop: ['more'] });
  expect(driver.take('out')).toEqual([2]);
});

const KINDS = {
  value: [h.valueState, (state, n) => state.update(n), 2],
  list: [h.listState, (state, n) => state.add(n), [1, 2]],
  map: [
    h.mapState,
    (state, n) => state.put(n, n),
    new Map([
      [1, 1],
      [2, 2],
    ]),
  ],
  reducing: [(options) => h.reducingState((a, b) => a + b, options), (state, n) => state.add(n), 3],
};

test.each(Object.keys(KINDS))('%s state is renamed, gains a ttl, loses it and gains it again', async (kind) => {
  const [declare, write, held] = KINDS[kind];
  const version = { version: 2, migrate: (n) => n };
  const driver = await started(
    keeping({ a: declare(version) }, (n, ctx) => write(ctx.state.a, n)),
    [1, 2],
  );
  const stateAfter = async (options, wait) => {
    await driver.restart({ job: keeping({ b: declare({ ...version, ...options }) }) });
    await driver.advanceClock(wait);
    return (await driver.state('op', 'k')).state;
  };
  await driver.advanceClock('5h');
  expect(await stateAfter({ formerly: 'a', ttl: '1h' }, '59m')).toEqual({ b: held });
  expect(await stateAfter({}, '9h')).toEqual({ b: held });
  expect(await stateAfter({ ttl: '1h' }, '2h')).toEqual({});
  // Had it only been hidden, this would show it again.
  expect(await stateAfter({ ttl: '9d' }, 0)).toEqual({});
});

test('what has expired does not come back when its ttl is removed', async () => {
  const put = (n, ctx) => ctx.state.all.put(n, n);
  const driver = await started(keeping({ all: h.mapState({ ttl: 1000 }) }, put), [1]);
  for (const [wait, n] of [
    [10, 2],
    [500, 3],
    [490, 4],
    [20, 5],
  ]) {
    await driver.advanceClock(wait);
    await driver.push('in', [n]);
  }
  await driver.restart({ job: keeping({ all: h.mapState() }) });
  expect([...(await driver.state('op', 'k')).state.all.keys()]).toEqual([3, 4, 5]);
});

test('consent drops only the states that cannot go on, and timers stay', async () => {
  const driver = await started(
    keeping({ kept: h.valueState(), gone: h.valueState(), other: h.valueState() }, (n, ctx) => {
      for (const state of Object.values(ctx.state)) state.update(n);
      ctx.timers.registerEventTimeTimer(99);
    }),
    [7],
  );
  const job = keeping({ kept: h.valueState(), other: h.listState() });
  await expect(driver.restart({ job })).rejects.toThrow(
    /state gone of op is gone.*state other of op was value; it is now list/s,
  );
  await driver.restart({ job, drop: ['op'] });
  expect(await driver.state('op', 'k')).toEqual({ state: { kept: 7 }, eventTimers: [99], processingTimers: [] });
});

test('keys and broadcast state go on when a broadcast input is added and its state is renamed', async () => {
  const job = (rules) =>
    jobOf((builder) => {
      const keyed = builder.source('in').keyBy(() => 'k');
      const [name] = Object.keys(rules ?? {});
      (rules ? keyed.connect(builder.source('rules').broadcast(rules)) : keyed)
        .process('op', {
          state: { last: h.valueState() },
          processElement(n, ctx) {
            ctx.state.last.update(n);
            ctx.collect(ctx.broadcastState?.[name].keys());
          },
          processBroadcastElement(rule, ctx) {
            ctx.broadcastState[name].put(rule, true);
            ctx.applyToKeyedState('last', (_key, last) => ctx.collect(last.value()));
          },
        })
        .sink('out');
    });
  const driver = await started(job(), [5]);
  await driver.restart({ job: job({ a: h.mapState() }) });
  await driver.push('rules', ['r']);
  await driver.restart({ job: job({ b: h.mapState({ formerly: 'a' }) }) });
  await driver.push('in', [6]);
  expect(driver.take('out')).toEqual([5, ['r']]);
});

test("a window's new size needs consent, and keeps its place in the input and in time", async () => {
  const driver = await started(windowed(h.tumbling(10)), [1, 25, 26]);
  await expect(driver.restart({ job: windowed(h.tumbling(20)) })).rejects.toThrow(/would orphan.*size 10.*size 20/s);
  await driver.restart({ job: windowed(h.tumbling(20)), drop: ['w'] });
  await driver.push('in', [2, 27, 45]);
  expect([driver.take('out'), driver.take('late')]).toEqual([['40:1'], [2]]);
});

const ASSIGNERS = { tumbling: h.tumbling(10), sliced: h.sliding(10, 1), session: h.session(10) };

test.each(Object.keys(ASSIGNERS))('more lateness opens no %s window that has been cleared', async (kind) => {
  const driver = await started(windowed(ASSIGNERS[kind], 0), [0, 0, 30]);
  await driver.restart({ job: windowed(ASSIGNERS[kind], 100) });
  await driver.push('in', [0, 60]);
  expect([driver.take('out').includes('40:1'), driver.take('late')]).toEqual([true, [0]]);
  await driver.push('in', [30]);
  expect(driver.take('out')).toContain('40:2');
  await driver.push('in', [1000]);
  expect((await driver.state('w', false)).state).toEqual({});
});

test.each(Object.keys(ASSIGNERS))('less lateness fires no %s window twice, and leaves nothing', async (kind) => {
  const driver = await started(windowed(ASSIGNERS[kind], 100), [0, 30, 30]);
  await driver.restart({ job: windowed(ASSIGNERS[kind], 0) });
  await driver.push('in', [200, 220, 200, 1000]);
  const out = driver.take('out');
  expect([out.filter((result) => /^(10|40|210):/.test(result)), driver.take('late')]).toEqual([
    ['40:2', '210:1'],
    [200],
  ]);
  expect(await driver.state('w', false)).toEqual({ state: {}, eventTimers: [], processingTimers: [] });
});

test('the sides of a join cannot change places with its records kept', async () => {
  const job = (names) =>
    jobOf((builder) => {
      const [left, right] = names.map((name) => builder.source(name, { timestamp }).keyBy(() => 0));
      left
        .intervalJoin(right)
        .between(0, 0)
        .process('j', { processElement() {} })
        .sink('out');
    });
  const driver = await started(job(['in', 'other']), [1]);
  await expect(driver.restart({ job: job(['other', 'in']) })).rejects.toThrow(/inputs of j have changed sides/);
});

test('a stage that has ended takes no new input, and the job stays as it was', async () => {
  const job = (more) =>
    jobOf((builder) => {
      const list = builder.fromData('list', [1]);
      counting(more ? list.union(builder.source('more')) : list, 'n').sink('out');
    });
  const driver = await testJob(job(false));
  await expect(driver.restart({ job: job(true) })).rejects.toThrow(/n cannot take a new input, since it has ended/);
  await driver.restart();
  expect(driver.take('out')).toEqual([1]);
});

test.each([
  [(job) => job.source('in').map(timestamp).formerly('a'), /map has no state/],
  [(job) => ['a', 'b'].map((name) => job.source(name).formerly('c')), /a and b cannot both have been c/],
  [(job) => [job.source('a').formerly('b'), job.source('b').formerly('a')], /b and a are both renamed/],
  [(job) => [job.source('b').formerly('a'), job.source('c').formerly('b')], /c and b are both renamed/],
  [(job) => [job.source('c').formerly('b'), job.source('b').formerly('a')], /b and c are both renamed/],
  [
    (job) =>
      job
        .source('in')
        .keyBy(timestamp)
        .process('p', {
          state: { a: h.valueState({ formerly: 'b' }), b: h.valueState({ formerly: 'a' }) },
          processElement() {},
        }),
    /State a of p and b are both renamed/,
  ],
])('formerly is refused where it says nothing: %#', (build, message) => {
  expect(() => jobOf(build)).toThrow(message);
});
