/** Faults that need a set order of events, which seeds seldom give. */
import * as h from 'headrace';
import { expect, test } from 'vitest';
import { Sim } from './sim.js';
import { Dice } from './world.js';

const summing = h.defineJob('sim', (job) =>
  job
    .source('in')
    .keyBy(() => 'k')
    .reduce('sum', (a, b) => a + b)
    .sink('out'),
);

async function summedOnce() {
  const sim = new Sim(summing, new Dice(1), { partitions: 1, bounded: false });
  sim.log.addTopic('in', 1);
  sim.send('in', 0, 1);
  const first = sim.startWorker();
  await sim.pass(1000);
  return { sim, first, sums: () => sim.outputs.map(({ value }) => value) };
}

test('a former owner that finds its frames deleted starts again, and does not stop the job', async () => {
  const { sim, first, sums } = await summedOnce();
  first.process.freeze(15_000);
  sim.startWorker();
  sim.send('in', 0, 2);
  await sim.pass(20_000);
  sim.send('in', 0, 4);
  await sim.pass(2000);
  expect([sums(), sim.warnings.length > 0]).toEqual([[1, 3, 7], true]);
});

test('frames that someone else deleted stop the job', async () => {
  const { sim, first } = await summedOnce();
  first.process.crash();
  sim.send('in', 0, 2);
  sim.startWorker(['in']);
  await sim.pass(6000);
  await sim.log.truncate(
    'sim.headrace.sum.1.frames',
    0,
    await sim.log.offset('sim.headrace.sum.1.frames', 0, 'latest'),
  );
  sim.startWorker(['sum']);
  await expect(sim.pass(6000)).rejects.toThrow(/records in flight were lost/);
});

test('a topic that a broker briefly does not know of is not taken for deleted, and one that stays away is', async () => {
  const { sim } = await summedOnce();
  const describe = sim.log.describe.bind(sim.log);
  let blindUntil = 0;
  sim.log.describe = (names) => describe(sim.world.time < blindUntil ? [] : names);
  for (let n = 0; n < 10; n++) {
    blindUntil = sim.world.time + 900;
    await sim.pass(2700);
  }
  blindUntil = Infinity;
  await expect(sim.pass(10_000)).rejects.toThrow(/deleted/);
});

test('a rescale refuses topics that an earlier job left', async () => {
  const { sim } = await summedOnce();
  sim.log.addTopic('sim.headrace.sum.2.changelog', 2, 'changelog');
  sim.send('sim.headrace.sum.2.changelog', 0, 'old');
  sim.startRescale('sum', 2);
  await expect(sim.pass(2000)).rejects.toThrow(/left from an earlier job/);
});
