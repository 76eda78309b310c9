/** One suite for the store port, against every adapter and kind of Redis. */
import { expect, inject, onTestFinished, test } from 'vitest';
import { MemoryStore } from '../../libs/memory/memory-store.js';
import { RedisStore } from '../../libs/redis/redis-store.js';
import { startRedisCluster, startSentinel } from '../support/redis-server.js';

const on = (start) => async () => {
  const { url, stop } = await start();
  onTestFinished(stop);
  return RedisStore.connect(url);
};
const STORES = {
  memory: () => new MemoryStore(),
  standalone: () => RedisStore.connect(inject('servers').redis),
  sentinel: on(startSentinel),
  cluster: on(startRedisCluster),
};

test.each(Object.keys(STORES))('%s applies each chunk once, in order, and only to its build', async (kind) => {
  const store = await STORES[kind]();
  onTestFinished(() => store.close());
  const task = store.task('store-test');
  const apply = (build, from, to, rows) =>
    task.apply({
      build,
      from,
      to,
      completeAt: to,
      rows: rows.map(([id, text]) => ({ id, value: text && Buffer.from(text) })),
    });
  expect(await apply('a', 0, 1, [['k', 'no view']])).toBe(false);
  await task.restart(undefined, { build: 'a', applied: 0, completeAt: 0 });
  expect(
    await apply('a', 0, 2, [
      ['k', 'first'],
      ['E1', 'x'],
      ['E2', 'x'],
      ['kü', 'x'],
    ]),
  ).toBe(true);
  expect(
    await apply('a', 2, 2 ** 50, [
      ['k', null],
      ['k', 'second'],
      ['E1', null],
    ]),
  ).toBe(true);
  expect(await apply('a', 0, 2, [['k', 'resent']])).toBe(true);
  expect(await apply('a', 2 ** 50 + 1, 2 ** 51, [['k', 'gap']])).toBe(false);
  expect(await apply('b', 2 ** 50, 2 ** 51, [['k', 'other build']])).toBe(false);
  await task.restart('stale', { build: 'c', applied: 0, completeAt: 0 });
  expect(await task.read(['k', 'E1'])).toEqual({
    mark: { build: 'a', applied: 2 ** 50, completeAt: 2 ** 50 },
    found: [Buffer.from('second'), null],
  });
  expect([(await task.range('E', 'F', 9)).found, (await task.scan('0')).found.ids.sort()]).toEqual([
    ['E2'],
    ['E2', 'k', 'kü'],
  ]);
  await task.remove();
  expect((await task.read([])).mark).toBeUndefined();
});
