import { expect, test } from 'vitest';
import { checkCase } from './generated/check.js';
import { drawCase } from './generated/draw.js';
import { describe, shrink } from './generated/shrink.js';

async function check(seed) {
  return checkCase(drawCase(seed)).catch(async (violation) => {
    const small = describe(await shrink(drawCase(seed), violation));
    throw new Error(`Seed ${seed} failed; replay it with make simulate SEEDS=${seed}\n${small}`);
  });
}

test.each([301, 401, 501])('a hundred generated jobs from seed %i keep to the model', async (first) => {
  const totals = { timed: 0, protected: 0, late: 0, failedCalls: 0, commands: 0 };
  for (let seed = first; seed < first + 100; seed++) {
    const counts = await check(seed);
    for (const name of Object.keys(totals)) totals[name] += counts[name];
  }
  // The model would be no check if it protected next to nothing, or if nothing were ever late.
  expect(totals.protected).toBeGreaterThan(totals.timed / 2);
  expect(totals.late).toBeGreaterThan(0);
  expect(totals.commands).toBeGreaterThan(40);
  expect(totals.failedCalls).toBeGreaterThan(0);
});

test('a case that fails shrinks to the little that it needs', async () => {
  const job = drawCase(303);
  const broken = {
    ...job,
    steps: [...job.steps, { name: 'n9', op: 'tally', inputs: [[job.sources[0].name]], ttl: 0 }],
  };
  const small = await shrink(broken, await checkCase(broken).catch((error) => error));
  expect([small.job.steps.map(({ name }) => name), small.job.events, small.job.records.length]).toEqual([
    ['n9'],
    [],
    1,
  ]);
  expect(describe(small)).toMatch(/ttl must be at least 1 ms.*op: 'tally'/s);
});
