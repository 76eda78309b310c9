import { expect, test } from 'vitest';
import { listState, mapState } from '../api/state.js';
import { DeclaredState } from './declared-state.js';
import { KeyState } from './key-state.js';

test.each([
  ['map', mapState, (state, n) => state.put(n, n)],
  ['list', listState, (state, n) => state.add(n)],
])('whether a %s with a ttl holds anything is told without reading it all', (_name, declare, add) => {
  const key = new KeyState('k');
  let now = 0;
  const declared = new DeclaredState(
    { it: declare({ ttl: 500 }).spec },
    { current: key, expireAt() {} },
    { processing: { now: () => now } },
  );
  const cell = declared.cells.get('it');
  for (; now < 1000; now++) add(declared.handles.it, now);
  let looks = 0;
  cell.spec = new Proxy(cell.spec, { get: (spec, name) => ++looks && spec[name] });
  expect(cell.holdsAny()).toBe(true);
  looks = 0;
  expect([cell.holdsAny(), looks < 20]).toEqual([true, true]);
  now += 499;
  expect(cell.holdsAny()).toBe(false);
});
