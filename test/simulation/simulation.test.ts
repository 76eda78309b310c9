import { expect, test } from 'vitest';
import { simulate } from './simulate.js';

const FAULTS = ['compaction', 'crash', 'freeze', 'lost message', 'store flush', 'store roll-back'];

test.each([1, 101, 201])('a hundred seeds from %i commit what an undisturbed run does', async (first) => {
  const struck = {};
  for (let seed = first; seed < first + 100; seed++) Object.assign(struck, await simulate(seed));
  expect(Object.keys(struck).sort()).toEqual(FAULTS);
});

// Seed 14 commits between a watermark's last timer and the watermark.
test('a seed replays', async () => {
  for (const seed of [10, 11, 14]) expect(await simulate(seed)).toEqual(await simulate(seed));
});
