/** A worker's tasks share its transactions, and only the owner that the layout names can write a task. */
import { expect, test } from 'vitest';
import { LayoutStore } from '../../libs/runtime/layout/layout-store.js';
import { Ownership } from '../../libs/runtime/storage/ownership.js';
import { outputOf, start, stop } from './start.js';

const summing = (job) =>
  job
    .source('in')
    .keyBy((n) => n % 8)
    .reduce('sum', (a, b) => a + b)
    .sink('out');
const task = (partition) => ({ stage: 'sum', generation: 1, partition });

/** A job that has a layout and no worker. `a` and `b` claim its tasks by hand. */
async function vacant(seed = 1) {
  const sim = start(summing, { in: 1 }, { seed });
  await sim.pass(1000);
  await stop(sim, sim.workers[0]);
  const finished = async (promise) => {
    let outcome;
    promise.then(
      () => (outcome = 'done'),
      () => (outcome = 'refused'),
    );
    await sim.run(() => outcome);
    return outcome;
  };
  const claimant = async () => {
    let site;
    sim.supervise(async (own) => (site = own));
    const layouts = new LayoutStore(site);
    await finished(layouts.refresh());
    const ownership = new Ownership(site, layouts);
    const members = [];
    const claim = async (partition) => {
      members[partition] = await ownership.claim(task(partition), 0, new AbortController().signal);
    };
    const write = async (partition) => {
      (await members[partition].open('sim.out'))[0].append(null, '1', 0);
      await members[partition].commit([]);
    };
    return {
      take: claim,
      claim: (partition) => finished(claim(partition)),
      write: (partition) => finished(write(partition)),
      release: (partition) => finished(members[partition].leave().then(() => ownership.release(task(partition)))),
    };
  };
  return { sim, finished, a: await claimant(), b: await claimant() };
}

test('an owner that has not let go is fenced, and with that loses all its tasks', async () => {
  const { a, b } = await vacant();
  await a.claim(0);
  await a.claim(1);
  expect(await a.write(0)).toBe('done');
  await b.claim(0);
  expect([await a.write(1), await a.write(0), await b.write(0)]).toEqual(['refused', 'refused', 'done']);
  await a.claim(1);
  expect([await a.write(1), await b.write(0)]).toEqual(['done', 'done']);
});

test('an owner that has let go keeps its other tasks, and must fence the next owner to have that one back', async () => {
  const { a, b } = await vacant();
  await a.claim(0);
  await a.claim(1);
  await a.release(0);
  await b.claim(0);
  expect([await a.write(1), await b.write(0)]).toEqual(['done', 'done']);
  await a.claim(0);
  expect([await b.write(0), await a.write(0)]).toEqual(['refused', 'done']);
});

test.each([1, 2, 3, 4, 5, 6, 7, 8])(
  'of two that claim a task at once, only one can write it, seed %i',
  async (seed) => {
    const { sim, finished, a, b } = await vacant(seed);
    const claims = [a.take(0), sim.world.delay(4 * seed).then(() => b.take(0))];
    expect(await finished(Promise.all(claims))).toBe('done');
    expect([await a.write(0), await b.write(0)].sort()).toEqual(['done', 'refused']);
  },
);

test('replicas that come and go fence no one', async () => {
  const sim = start(summing, { in: 8 }, { partitions: 4 });
  let sent = 0;
  const busy = async () => {
    for (let n = 0; n < 40; n++, sent++) {
      sim.send('in', sent % 8, sent);
      await sim.pass(50);
    }
  };
  for (const change of [() => sim.startWorker(), () => sim.startWorker(), () => sim.retire(sim.workers[0], 'stop')]) {
    await busy();
    change();
  }
  await busy();
  await sim.pass(1000);
  expect([sim.warnings, outputOf(sim, 'out').length]).toEqual([[], sent]);
});

test('a task that waits in mapAsync holds up no other task of its worker', async () => {
  const build = (job) =>
    job
      .source('in')
      .mapAsync((ms) => sim.world.delay(ms).then(() => ms))
      .sink('out');
  const sim = start(build, { in: 2 });
  sim.send('in', 0, 9000);
  await sim.pass(1000);
  sim.send('in', 1, 1);
  await sim.pass(500);
  expect(outputOf(sim, 'out')).toEqual([1]);
});
