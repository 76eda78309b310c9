/** Open or packed, evicted or not, the cache and its store hold what a Map does. `make fuzz` runs this at length. */

import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { RUNS } from '../../test/support/runs.js';
import { KeyCache } from './key-cache.js';
import { partsOf, StoredKey } from './key-rows.js';
import { KeyState } from './key-state.js';
import { OpenKeys } from './open-keys.js';
import { NOWHERE, PlaceIndex } from './place-index.js';
import { keyOfRow, keyRow, partRow } from './row.js';

const KEYS = 40;
const key = fc.oneof(fc.nat(KEYS), fc.nat(KEYS).map(String), fc.constant('k'.repeat(5000)));
// The long ones fill slabs within a run, and the longest need parts.
const item = fc.oneof(
  fc.jsonValue({ maxDepth: 1 }),
  fc.integer({ min: 1, max: 2500 }).map((length) => 'x'.repeat(length)),
);
const step = fc.oneof(
  { weight: 12, arbitrary: fc.tuple(fc.constant('add'), key, item) },
  { weight: 4, arbitrary: fc.tuple(fc.constant('replace'), key, item) },
  { weight: 4, arbitrary: fc.tuple(fc.constantFrom('read', 'clear'), key) },
  { weight: 2, arbitrary: fc.tuple(fc.constantFrom('commit', 'apply')) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('trim'), fc.constantFrom(0, 100_000, 1e9)) },
);

/** A cache with a store that gets each commit late. */
class Cached {
  store = new Map();
  totals = { keys: 0, bytes: 0, timers: 0 };
  #pending = [];
  #commits = 0;
  #applied = 0;

  constructor(seed, openKeys) {
    this.cache = new KeyCache('k', this.totals, seed, openKeys);
  }

  use(id, change) {
    if (this.cache.mustLoad(id)) {
      const head = this.store.get(keyRow('k', id)) ?? null;
      if ((head !== null && partsOf(head) > 0) || !this.cache.admitRow(id, head)) this.cache.admit(this.stored(id));
    }
    const state = this.cache.acquire(id);
    change(state);
    const items = state.list('items', undefined)?.toArray() ?? [];
    this.cache.release(state);
    return items;
  }

  stored(id) {
    const name = keyRow('k', id);
    if (!this.store.has(name)) return new KeyState(id);
    const stored = new StoredKey(id, this.store.get(name));
    for (let part = 0; part < stored.parts; part++) stored.addPart(this.store.get(partRow(name, part)));
    return stored.finish();
  }

  commit() {
    this.cache.flush(++this.#commits, {
      push: ({ id, value }) => this.#pending.push([id, value && Buffer.from(value)]),
    });
  }

  apply() {
    for (const [id, value] of this.#pending.splice(0))
      value === null ? this.store.delete(id) : this.store.set(id, value);
    this.#applied = this.#commits;
  }

  trim(budget) {
    this.cache.trim(this.#applied, budget);
  }
}

test('the cache holds what a Map does, and so does its store', () => {
  const steps = fc.array(step, { maxLength: 1500, size: 'max' });
  const property = fc.property(steps, fc.integer(), fc.constantFrom(0, 2, 32, 30_000), (actions, seed, openKeys) => {
    const [cached, map] = [new Cached(seed, openKeys), new Map()];
    for (const [action, id, value] of actions) {
      if (action in cached) {
        cached[action](id);
        continue;
      }
      const [clears, adds] = [action === 'clear' || action === 'replace', value !== undefined];
      if (clears) map.delete(id);
      if (adds) map.set(id, [...(map.get(id) ?? []), value]);
      const items = cached.use(id, (state) => {
        if (clears) state.remove('items', undefined);
        if (adds) state.append('items', undefined, value);
      });
      expect(items).toEqual(map.get(id) ?? []);
    }
    cached.commit();
    cached.apply();
    const ids = [...cached.store.keys()].map(keyOfRow).filter((id) => id !== undefined);
    expect(new Map(ids.map((id) => [id, cached.stored(id).list('items', undefined).toArray()]))).toEqual(map);
    const bytes = [...cached.store.values()].reduce((sum, row) => sum + row.length, 0);
    expect([cached.totals.keys, cached.totals.bytes, cached.cache.dirtyBytes]).toEqual([map.size, bytes, 0]);
  });
  fc.assert(property, { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 20) });
});

test('the index of places finds every place of a hash, however hashes collide', () => {
  const hash = fc.oneof(
    fc.integer({ min: 1, max: 9 }),
    fc.integer({ min: 1, max: 40 }).map((n) => -n * 32 - 1),
  );
  const steps = fc.array(fc.tuple(fc.nat(3), hash), { maxLength: 200, size: 'max' });
  const property = fc.property(steps, (actions) => {
    const [index, map] = [new PlaceIndex(), new Map()];
    for (const [place, [action, each]] of actions.entries()) {
      const places = map.get(each) ?? map.set(each, []).get(each);
      const oldest = action < 2 ? places.shift() : undefined;
      if (oldest === undefined) index.add(each, place);
      else if (action === 0) index.delete(each, oldest);
      else index.move(each, oldest, place);
      if (oldest === undefined || action === 1) places.push(place);
    }
    for (const [each, places] of map) {
      const found = [];
      for (let place = index.find(each); place !== NOWHERE; place = index.find(each, place)) found.push(place);
      expect(found.sort((a, b) => a - b)).toEqual(places);
    }
  });
  fc.assert(property, RUNS);
});

test('keys that are too large to pack are not gone through again at each trim', ({ onTestFinished }) => {
  const { cache } = new Cached(1, 4);
  for (let id = 0; id < 100; id++) {
    const state = cache.acquire(id);
    for (let entry = 0; entry < 13; entry++) state.write('map', entry, entry);
    cache.release(state);
  }
  const sweeps = vi.spyOn(OpenKeys.prototype, 'offerIdle');
  onTestFinished(() => sweeps.mockRestore());
  for (let n = 0; n < 5; n++) cache.trim(0, 1e9);
  expect(sweeps).toHaveBeenCalledTimes(1);
});
