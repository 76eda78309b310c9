import fc from 'fast-check';
import * as h from 'headrace';
import { testJob } from 'headrace/testing';
import { expect, test } from 'vitest';
import { RUNS } from '../support/runs.js';

const TTL = { ttl: 10, timeDomain: 'event' };
const keeping = (state, hooks, outOfOrderness = 0) =>
  h.defineJob('test', (job) =>
    job
      .source('in', { timestamp: (time) => time, outOfOrderness })
      .keyBy((time) => time >= 1000)
      .process('op', { state, ...hooks })
      .sink('out'),
  );

test('an entry lasts by the time of the record in hand, and the watermark frees it', async () => {
  const processElement = (time, ctx) => {
    if (time >= 1000 || ctx.state.seen.value()) return;
    ctx.state.seen.update(true);
    ctx.collect(time);
  };
  const driver = await testJob(keeping({ seen: h.valueState(TTL) }, { processElement }));
  await driver.push('in', [0, 9, 10, 19, 25]);
  await driver.advanceClock('9d');
  expect([driver.take('out'), await driver.state('op', false)]).toEqual([
    [0, 10, 25],
    { state: { seen: true }, eventTimers: [], processingTimers: [] },
  ]);
  await driver.push('in', [1000]);
  expect((await driver.state('op', false)).state).toEqual({});
});

test('records that are on time see the same however far behind them the watermark is', async () => {
  const state = {
    value: h.valueState(TTL),
    list: h.listState({ ...TTL, renewOnRead: true }),
    map: h.mapState(TTL),
    count: h.aggregatingState(h.count(), TTL),
  };
  const seen = ({ value, list, map, count }) => [
    value.value(),
    list.get(),
    map.keys().sort(),
    map.isEmpty(),
    count.get(),
  ];
  const hooks = {
    processElement(time, ctx) {
      if (time % 3 === 0) ctx.collect([time, seen(ctx.state)]);
      if (time % 2 === 0) ctx.state.value.update(time);
      ctx.state.list.add(time);
      ctx.state.map.put(time % 4, true);
      ctx.state.count.add(time);
    },
  };
  const results = async (times, outOfOrderness) => {
    const driver = await testJob(keeping(state, hooks, outOfOrderness));
    await driver.push('in', times);
    return driver.take('out');
  };
  const check = async (steps) => {
    let now = 10;
    const times = steps.map(([step, back]) => {
      now += step;
      return now - back;
    });
    expect(await results(times, 6)).toEqual(await results(times, 10_000));
  };
  await fc.assert(fc.asyncProperty(fc.array(fc.tuple(fc.nat(9), fc.nat(6)), { minLength: 8, maxLength: 30 }), check), {
    ...RUNS,
    numRuns: RUNS.numRuns / 3,
  });
});

test('a timer sees what held at its own time, though the watermark has jumped past that', async () => {
  const hooks = {
    processElement(time, ctx) {
      if (time >= 1000) return;
      ctx.state.last.update(time);
      for (const after of [9, 10]) ctx.timers.registerEventTimeTimer(time + after);
    },
    onTimer: (time, ctx) => ctx.collect([time, ctx.state.last.value()]),
  };
  const driver = await testJob(keeping({ last: h.valueState(TTL) }, hooks));
  await driver.push('in', [1, 1000]);
  expect(driver.take('out')).toEqual([
    [10, 1],
    [11, undefined],
  ]);
});

test('state that gains such a ttl counts as written at the watermark, and it needs timestamps', async () => {
  const hooks = {
    processElement: (time, ctx) => (time === 0 ? ctx.state.a.update('kept') : ctx.collect(ctx.state.a.value())),
  };
  const driver = await testJob(keeping({ a: h.valueState({ ttl: '1h' }) }, hooks));
  await driver.push('in', [0, 101]);
  await driver.restart({ job: keeping({ a: h.valueState(TTL) }, hooks) });
  await driver.push('in', [109, 110, 1000]);
  expect([driver.take('out'), (await driver.state('op', false)).state]).toEqual([
    ['kept', 'kept', undefined, undefined],
    {},
  ]);
  const untimed = h.defineJob('test', (job) =>
    job
      .source('in')
      .keyBy(() => 0)
      .process('op', { state: { a: h.valueState(TTL) }, ...hooks })
      .sink('out'),
  );
  await expect(testJob(untimed)).rejects.toThrow(/op works in event time/);
});
