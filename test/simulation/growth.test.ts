/** What is stored follows what is live. */
import * as h from 'headrace';
import { expect, test } from 'vitest';
import { outputOf, reportsOf, start } from './start.js';

function keyed(fn, options) {
  const build = (job) =>
    job
      .source('in', { timestamp: () => 0 })
      .keyBy(({ key }) => key)
      .process('keep', fn)
      .sink('out');
  return start(build, { in: 1 }, { partitions: 1, ...options });
}

const rowsOf = (sim) =>
  [...[...sim.store.views].find(([name]) => name.includes(':keep:'))[1].rows].filter(([id]) => id !== 'c');
const bytesOf = (sim) => rowsOf(sim).reduce((sum, [, row]) => sum + row.length, 0);

const LARGE = 16_384;
const shrinking = { create: () => [], add: (list, n) => Object.assign(list, { length: 0 }).concat('x'.repeat(n)) };
const inPlace = { create: () => ({}), add: (held, n) => Object.assign(held, { text: 'x'.repeat(n) }) };
/** Each stores `size` bytes in the place of what it held. */
const REPLACED = {
  'a value': [h.valueState(), (state, size) => state.update('x'.repeat(size))],
  'text outside ASCII': [h.valueState(), (state, size) => state.update('€'.repeat(size / 3))],
  'the names of an object': [h.valueState(), (state, size, n) => state.update({ [`${n}`.padEnd(size)]: 1 })],
  'many small dictionaries': [
    h.valueState(),
    (state, size, n) => state.update(Array.from({ length: size / 128 }, (_, i) => ({ [`${n}/${i}`.padEnd(120)]: 1 }))),
  ],
  'a list': [h.listState(), (state, size) => state.update(['x'.repeat(size)])],
  'an entry of a map': [h.mapState({ ttl: '1d' }), (state, size) => state.put(0, 'x'.repeat(size))],
  'an accumulator': [h.aggregatingState(shrinking), (state, size) => state.add(size)],
  'an accumulator that is changed in place': [h.aggregatingState(inPlace), (state, size) => state.add(size)],
};

test.each(Object.keys(REPLACED))('beside a growing map, %s leaves no history when it is replaced', async (name) => {
  const [large, replace] = REPLACED[name];
  const sim = keyed({
    state: { seen: h.mapState(), large },
    processElement({ n, size }, { state }) {
      state.seen.put(n, true);
      replace(state.large, size, n);
    },
  });
  for (let n = 0; n < 600; n++) {
    sim.send('in', 0, { key: 0, n, size: LARGE });
    if (n % 7 > 0) continue;
    await sim.pass(200);
    expect(bytesOf(sim)).toBeLessThan(3 * (LARGE + 13 * n));
  }
  for (const size of [50 * LARGE, 3]) {
    sim.send('in', 0, { key: 0, n: 0, size });
    await sim.pass(500);
  }
  expect(bytesOf(sim)).toBeLessThan(3 * 13 * 600);
});

const FAR = 1e12;
const matching = (options, timer) => ({
  state: { order: h.valueState(options) },
  processElement({ paid }, { state, timers }) {
    if (paid) state.order.clear();
    else state.order.update(true);
    if (timer && !paid) timers.registerEventTimeTimer(FAR);
    else timers.deleteEventTimeTimer(FAR);
  },
  onTimer: (_time, ctx) => ctx.collect(ctx.key),
});

test.each([
  ['a ttl', { ttl: '30d' }, false],
  ['a timer that is deleted', {}, true],
])('keys with %s leave no row once they are cleared', async (_name, options, timer) => {
  const sim = keyed(matching(options, timer));
  for (const paid of [false, true]) {
    for (let key = 0; key < 3000; key++) sim.send('in', 0, { key, paid });
    await sim.pass(25_000);
    expect(reportsOf(sim, 'keep')[0].state.keys).toBe(paid ? 0 : 3000);
  }
  expect(rowsOf(sim)).toEqual([]);
});

test.each([0, 1e9])('timers outlive the tidying of those around them, with a cache of %i bytes', async (cacheBytes) => {
  const fn = matching({}, false);
  const withClock = {
    ...fn,
    processElement: ({ key, paid }, { timers }) =>
      timers[paid ? 'deleteProcessingTimeTimer' : 'registerProcessingTimeTimer'](1_200_000 + 700 * (key % 50)),
  };
  const sim = keyed(withClock, { tuning: { cacheBytes, wheel: { knownPages: 2, loadedPages: 1 } } });
  // Each round sets every timer again, which leaves one more entry for it.
  for (let round = 0; round < 6; round++) {
    for (let key = 0; key < 200; key++)
      if (round < 5 || key % 10 > 0) sim.send('in', 0, { key, paid: round % 2 === 1 });
    await sim.pass(1000);
  }
  const pageBytes = () => rowsOf(sim).reduce((sum, [id, row]) => sum + (id[0] === 'P' ? row.length : 0), 0);
  expect(pageBytes()).toBeGreaterThan(600 * 9);
  await sim.pass(30_000);
  expect(pageBytes()).toBeLessThan(3 * 20 * 15);
  await sim.pass(300_000);
  expect(outputOf(sim, 'out').sort((a, b) => a - b)).toEqual(Array.from({ length: 20 }, (_, n) => 10 * n));
});
