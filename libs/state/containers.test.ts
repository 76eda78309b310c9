import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RUNS } from '../../test/support/runs.js';
import { hashOfKey } from '../values/key.js';
import { Items } from './items.js';
import { KeyIndex } from './key-index.js';
import { KeyState } from './key-state.js';
import { Table } from './table.js';

const id = (range) => fc.oneof(fc.nat(range), fc.nat(range).map(String), fc.boolean());
const steps = (range) => fc.array(fc.tuple(fc.nat(2), id(range)), { maxLength: 10 * range, size: 'max' });

test('the index finds what a Map does, and a sweep meets every key', () => {
  const property = fc.property(steps(60), fc.integer(), (actions, seed) => {
    const [index, map] = [new KeyIndex(), new Map()];
    const hash = (key) => hashOfKey(key, seed) || 1;
    for (const [action, key] of actions) {
      expect(index.get(key, hash(key))).toBe(map.get(key));
      if (action > 0 && !map.has(key)) index.add(map.set(key, new KeyState(key)).get(key), hash(key));
      if (action > 0) continue;
      index.delete(map.get(key) ?? new KeyState(key));
      map.delete(key);
    }
    const met = new Set();
    index.sweep((state) => met.add(state).size > 0);
    expect([index.size, met.size, [...map.values()].every((state) => met.has(state))]).toEqual([
      map.size,
      map.size,
      true,
    ]);
  });
  fc.assert(property, { ...RUNS, numRuns: 100 });
});

test('a table holds what a Map does, in the same order', () => {
  const property = fc.property(steps(2), (actions) => {
    const [table, map] = [new Table(), new Map()];
    for (const [n, [action, key]] of actions.entries()) {
      for (const each of [table, map]) action === 0 ? each.delete(key) : each.set(key, n);
      expect([table.size, table.ids().map((held) => [held, table.get(held)])]).toEqual([map.size, [...map]]);
      expect(table.get(key)).toBe(map.get(key));
    }
  });
  fc.assert(property, RUNS);
});

test('a list holds what an array does', () => {
  const property = fc.property(fc.array(fc.integer({ min: -6, max: 3 }), { size: 'medium' }), (actions) => {
    const [items, array] = [new Items(-1), [-1]];
    for (const [n, shift] of actions.entries()) {
      if (shift > 0 && shift < array.length) items.shift(array.splice(0, shift).length);
      else for (const each of [items, array]) each.push(n);
      expect([items.toArray(), array.map((_, i) => items.at(i)), items.size]).toEqual([array, array, array.length]);
    }
  });
  fc.assert(property, RUNS);
});
