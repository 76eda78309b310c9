/** One suite for the store port, against every adapter and kind of Redis. */

import { expect, inject, onTestFinished, test } from 'vitest';
import { MemoryStore } from '../../libs/memory/memory-store.js';
import { RedisStore } from '../../libs/redis/redis-store.js';
import { PackedRows } from '../../libs/state/row-chunks.js';
import { Dice } from '../simulation/world.js';
import { redisCall, startRedis, startRedisCluster, startSentinel } from '../support/redis-server.js';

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
      rows: PackedRows.of(rows.map(([id, text]) => ({ id, value: text && Buffer.from(text) }))),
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

const BUCKET_BYTES = 2000;

test.each([
  ['standalone', startRedis],
  ['cluster', startRedisCluster],
])('%s spreads a view that grows over small keys, and answers as memory does', async (_, start) => {
  const { url, stop, servers = [{ url }] } = await start();
  onTestFinished(stop);
  const store = await RedisStore.connect(url, {}, BUCKET_BYTES);
  onTestFinished(() => store.close());
  const [task, model] = [store.task('big'), new MemoryStore().task('big')];
  const dice = new Dice(1);
  const anId = () => dice.pick(['E', 'k']) + dice.below(4000);
  const allIds = async (view) => {
    const ids = new Set();
    for (let page = { cursor: undefined }; page.cursor !== '0'; ) {
      page = (await view.scan(page.cursor ?? '0')).found;
      for (const id of page.ids) ids.add(id);
    }
    return ids;
  };
  for (const view of [task, model]) await view.restart(undefined, { build: 'a', applied: 0, completeAt: 0 });
  for (let n = 0; n < 200; n++) {
    const rows = Array.from({ length: 40 }, () => ({
      id: anId(),
      value: dice.below(5) ? Buffer.alloc(1 + dice.below(60), n) : null,
    }));
    for (const view of [task, model])
      await view.apply({ build: 'a', from: n, to: n + 1, completeAt: n, rows: PackedRows.of(rows) });
    // A new handle does not know how far the view has spread.
    const reader = n % 2 ? task : store.task('big');
    const [ids, range] = [Array.from({ length: 30 }, anId), [`E${dice.below(4000)}`, 'F', dice.pick([1, 5, 60, 900])]];
    expect([await reader.read(ids), await reader.range(...range)]).toEqual([
      await model.read(ids),
      await model.range(...range),
    ]);
  }
  expect(await allIds(store.task('big'))).toEqual(await allIds(model));

  const keysOn = (server) => redisCall(server.url, 'keys', '*');
  const held = await Promise.all(servers.map(keysOn));
  const [keys, home] = [held.flat(), servers[held.findIndex((own) => own.length > 0)]];
  const weigh = 'local n = 0 for _, text in ipairs(redis.call("HGETALL", KEYS[1])) do n = n + #text end return n';
  const weights = await Promise.all(
    keys.filter((key) => key.includes(':rows')).map((key) => redisCall(home.url, 'eval', weigh, 1, key)),
  );
  expect(weights.reduce((a, b) => a + b)).toBeGreaterThan(50 * BUCKET_BYTES);
  expect(Math.max(...weights)).toBeLessThan(10 * BUCKET_BYTES);

  await redisCall(home.url, 'del', 'headrace:{big}:rows:5');
  expect((await task.read(['k1'])).mark).toBeUndefined();
  await task.restart(undefined, { build: 'b', applied: 0, completeAt: 0 });
  expect([(await task.read([])).mark.build, await allIds(task), (await keysOn(home)).length]).toEqual([
    'b',
    new Set(),
    2,
  ]);
  await task.remove();
  expect(await keysOn(home)).toEqual([]);
});

test('a view with more keys than Lua can unpack still works, and can be started afresh', async () => {
  const { redis } = inject('servers');
  const store = await RedisStore.connect(redis, {}, 1);
  onTestFinished(() => store.close());
  const task = store.task('deep');
  const rows = Array.from({ length: 5000 }, (_, n) => ({ id: `k${n}`, value: Buffer.from('x') }));
  const keys = async () => (await redisCall(redis, 'keys', 'headrace:{deep}:*')).length;
  await task.restart(undefined, { build: 'a', applied: 0, completeAt: 0 });
  for (let n = 0; n < 4; n++)
    await task.apply({ build: 'a', from: n, to: n + 1, completeAt: 0, rows: PackedRows.of(rows) });
  expect([await keys(), (await task.read(['k7'])).found]).toEqual([9362, [Buffer.from('x')]]);
  await task.restart('a', { build: 'b', applied: 0, completeAt: 0 });
  expect(await keys()).toBe(2);
});

test('a view with two levels, as format version 2 stores it, is read whole', async () => {
  const { redis } = inject('servers');
  const call = (command, part, ...args) => redisCall(redis, command, `headrace:{stored}:${part}`, ...args);
  await call('hset', 'rows', '@version', 2, '@build', 'a', '@applied', 7, '@completeAt', 9, '@top', 1, 'E1', 'old');
  await call('zadd', 'index', 0, '@', 0, 'E1');
  for (let bucket = 1; bucket <= 8; bucket++)
    await Promise.all([call('hset', `rows:${bucket}`, '@', ''), call('zadd', `index:${bucket}`, 0, '@')]);
  await Promise.all([
    call('hset', 'rows:3', 'E2', 'new'),
    call('zadd', 'index:3', 0, 'E2'),
    call('hset', 'rows:3', 'key', 'value'),
  ]);
  const store = await RedisStore.connect(redis);
  onTestFinished(() => store.close());
  const { mark, found } = await store.task('stored').read(['E1', 'E2', 'key']);
  expect([mark, found.map(String)]).toEqual([{ build: 'a', applied: 7, completeAt: 9 }, ['old', 'new', 'value']]);
  expect((await store.task('stored').range('E', 'F', 9)).found).toEqual(['E1', 'E2']);
});

test.each(['memory', 'standalone', 'cluster', 'small buckets'])(
  'a snapshot in %s keeps rows as they were',
  async (kind) => {
    const store = await (STORES[kind]?.() ?? RedisStore.connect(inject('servers').redis, {}, 300));
    onTestFinished(() => store.close());
    const task = store.task(`snapshot-${kind}`);
    const ids = Array.from({ length: 300 }, (_, n) => `k${n}`);
    let applied = 0;
    const write = (some, text) =>
      task.apply({
        build: 'a',
        from: applied,
        to: ++applied,
        completeAt: 0,
        rows: PackedRows.of(some.map((id) => ({ id, value: text && Buffer.from(text) }))),
      });
    const read = async (snapshot, some, done = []) => {
      const { number, found } = await snapshot.read(some, done);
      return [number, found.map((value) => value && String(value))];
    };
    await task.restart(undefined, { build: 'a', applied, completeAt: 0 });
    await write(ids.slice(0, 3), 'old');
    const [first, second] = [task.snapshot(1), task.snapshot(2)];
    await first.take();
    await write(ids.slice(1), 'new');
    await write(['k1', 'k4'], null);
    await first.take();
    expect(await read(first, ids.slice(0, 5))).toEqual([1, ['old', 'old', 'old', null, null]]);
    expect(await read(first, ids.slice(0, 3), ['k0', 'k2'])).toEqual([1, [null, 'old', null]]);
    const replaced = [];
    for (let page; page?.cursor !== '0'; replaced.push(...page.ids))
      page = await first.scanReplaced(page?.cursor ?? '0');
    expect(replaced).toEqual(['k1']);
    await second.take();
    await first.drop();
    expect([await read(first, ['k2']), await read(second, ['k2'])]).toEqual([
      [2, []],
      [2, ['new']],
    ]);
    await task.restart('a', { build: 'b', applied: 0, completeAt: 0 });
    expect(await read(second, ['k2'])).toEqual([0, []]);
  },
);
