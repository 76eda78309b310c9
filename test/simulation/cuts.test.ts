/** Changes and savepoints of a job with real workers, in the cases that chance seldom gives. */
import * as h from 'headrace';
import { expect, test } from 'vitest';
import { planJob } from '../../libs/plan/planner.js';
import { apply, mirror, restore, savepoint, wipe } from './commands.js';
import { outputOf, start, stop } from './start.js';

const planOf = (build) => planJob(h.defineJob('sim', build));
const counting = (stream, name, state = { n: h.valueState() }) =>
  stream
    .keyBy((n) => n % 2)
    .process(name, {
      state,
      processElement(value, ctx) {
        ctx.state.n.update((ctx.state.n.value() ?? 0) + 1);
        ctx.collect(value);
      },
    });
const plain = (job) => counting(job.source('in'), 'a').sink('out');
const sorted = (sim, name = 'out') => outputOf(sim, name).sort((a, b) => a - b);
const range = (from, to) => Array.from({ length: to - from }, (_, n) => from + n);

async function outcome(sim, command) {
  let done;
  command.then((refusal) => {
    done = { refusal };
  });
  await sim.run(() => done);
  return done.refusal?.message;
}

async function send(sim, values) {
  for (const n of values) sim.send('in', n % sim.log.topics.get('in').partitions.length, n);
  await sim.pass(4000);
}

/** Records 0 to 3 are through, 4 to 7 are in frames, and no worker runs. */
async function stoppedInFlight(build) {
  const sim = start(build, { in: 1 });
  await send(sim, range(0, 4));
  await stop(sim, sim.workers[0]);
  const source = sim.startWorker(['in']);
  await send(sim, range(4, 8));
  await stop(sim, source);
  return sim;
}

async function deploy(sim, build, options) {
  const plan = planOf(build);
  expect(await outcome(sim, apply(sim, plan, options))).toBeUndefined();
  for (const slot of sim.workers) sim.retire(slot, 'crash');
  sim.plan = plan;
  sim.startWorker();
}

test('a job with records in flight and no workers is renamed and gains a stage, and nothing is copied', async () => {
  const sim = await stoppedInFlight(plain);
  const before = sim.layout().stages.a.live;
  await deploy(sim, (job) => {
    const source = job.source('in');
    counting(source, 'more').sink('more');
    counting(source, 'b').formerly('a').sink('out');
  });
  await send(sim, [8]);
  expect([sorted(sim), sorted(sim, 'more'), sim.layout().stages.b.live]).toEqual([range(0, 9), [8], before]);
});

test('an edge with records on it is not removed until they have been processed', async () => {
  const sim = await stoppedInFlight(plain);
  const between = (job) => counting(counting(job.source('in'), 'between'), 'a').sink('out');
  const { stages } = sim.layout();
  expect(await outcome(sim, apply(sim, planOf(between)))).toMatch(/on their way to a.*Nothing was changed/);
  expect([sim.layout().stages, sim.layout().cut]).toEqual([stages, undefined]);
  sim.startWorker();
  await deploy(sim, between);
  await send(sim, [8]);
  expect(sorted(sim)).toEqual(range(0, 9));
});

test('partial results that are in flight go with the windows that they were for', async () => {
  const job = (aggregate) => (builder) =>
    builder
      .source('in', { timestamp: (n) => n })
      .keyBy(() => 0)
      .window(h.tumbling(100))
      .aggregate('w', aggregate)
      .sink('out');
  const sim = await stoppedInFlight(job(h.count()));
  await deploy(sim, job({ create: () => [], add: (all, n) => [...all, n] }), { drop: ['w'] });
  await send(sim, [8, 100]);
  expect(outputOf(sim, 'out')).toEqual([[8]]);
});

test('only the stage whose state is converted gets a new changelog, and the old one goes', async () => {
  const job = (ttl) => (builder) =>
    counting(counting(builder.source('in'), 'a'), 'b', { n: h.valueState({ ttl }) }).sink('out');
  const sim = start(job(), { in: 1 });
  await send(sim, range(0, 4));
  await deploy(sim, job('1h'));
  await send(sim, [4]);
  expect([...sim.log.topics.keys()].filter((name) => name.endsWith('changelog')).sort()).toEqual(
    ['a.1', 'b.1-1', 'in.1'].map((name) => `sim.headrace.${name}.changelog`),
  );
  expect([...sim.store.views.keys()].filter((name) => name.includes(':b:1:'))).toEqual([]);
});

test.each([false, true])(
  'after a cut, no record of the old shape is in flight and the old code cannot start (down: %s)',
  async (isDown) => {
    const old = (job) =>
      job
        .source('in')
        .map((n) => ({ n }))
        .keyBy(() => 0)
        .reduce('last', (_, next) => next)
        .map(({ n }) => n)
        .sink('out');
    const next = (job) =>
      job
        .source('in')
        .map((n) => [n])
        .keyBy(() => 0)
        .reduce('last', (_, other) => other)
        .map(([n]) => n)
        .sink('out');
    const sim = await stoppedInFlight(old);
    const oldPlan = sim.plan;
    const worker = sim.startWorker();
    if (isDown) {
      await sim.pass(2000);
      sim.retire(worker, 'stop');
      await sim.pass(60_000);
    }
    await deploy(sim, next, { cut: true });
    await send(sim, [8]);
    expect(sorted(sim)).toEqual(range(0, 9));
    sim.plan = { ...oldPlan, replaced: false };
    sim.startWorker();
    await expect(sim.pass(2000)).rejects.toThrow(/ran before the cut/);
  },
);

test('the job goes on by itself when the command that paused it is killed', async () => {
  const sim = start(plain, { in: 2 });
  await send(sim, [0]);
  void savepoint(sim, {}, { stop: true, writeMs: 60_000 });
  await sim.run(() => sim.said.length > 0);
  sim.retire(sim.lastCommand, 'crash');
  await send(sim, [1]);
  expect(sorted(sim)).toEqual([0]);
  await sim.pass(12_000);
  expect(sorted(sim)).toEqual([0, 1]);
});

test('a job that was stopped at a savepoint stays so through restarts, until apply', async () => {
  const sim = start(plain, { in: 2 });
  await send(sim, [0]);
  await outcome(sim, savepoint(sim, {}, { stop: true }));
  await sim.run(() => sim.workers[0].done);
  sim.startWorker();
  await send(sim, [1]);
  await sim.pass(30_000);
  expect([sorted(sim), sim.warnings]).toEqual([[0], [expect.stringMatching(/stopped at a savepoint/)]]);
  await outcome(sim, apply(sim, sim.plan));
  await sim.pass(4000);
  expect(sorted(sim)).toEqual([0, 1]);
});

/** Records 0 to 5, stamped with their numbers, are read before the savepoint, and 6 to 9 are not. */
async function moved(copy, options) {
  const sim = start(plain, { in: 2 });
  const write = (values, partitionOf) => {
    for (const n of values) sim.log.send('in', partitionOf(n), { key: null, value: `${n}`, timestamp: n });
  };
  const file = {};
  write(range(0, 6), (n) => n % 2);
  await sim.pass(2000);
  await outcome(sim, savepoint(sim, file, { stop: true }));
  await sim.run(() => sim.workers[0].done);
  write(range(6, 10), (n) => n % 2);
  wipe(sim);
  copy(sim, write);
  sim.outputs.length = 0;
  const refusal = await outcome(sim, restore(sim, file, options));
  if (refusal !== undefined) return { refusal, made: sim.layout() };
  sim.startWorker();
  await sim.pass(4000);
  return { read: sorted(sim), said: sim.said.join('\n') };
}

test('in a copy of its topic, a source goes on just after the last record that it had read', async () => {
  expect(await moved((sim) => mirror(sim, 'in'))).toEqual({
    read: range(6, 10),
    said: expect.stringMatching(/0:73,1:74, just after/),
  });
});

const repartitioned = (sim, write) => {
  sim.log.topics.delete('in');
  sim.log.addTopic('in', 3);
  write(range(0, 10), (n) => n % 3);
};

test('with other partitions it goes by time, loses nothing, and says what may be read twice', async () => {
  expect(await moved(repartitioned)).toEqual({
    read: range(5, 10),
    said: expect.stringMatching(/by the time 1970.*read twice.*5 records from there on.*the 5 before are passed over/),
  });
});

test.each([
  ['with other partitions', 3, [0, 1, 2, 3]],
  ['in one partition', 2, [0, 1, 2, 3, 4, 6, 8]],
])('a copy that has not caught up is refused: %s', async (_, partitions, copied) => {
  const lagging = (sim, write) => {
    sim.log.topics.delete('in');
    sim.log.addTopic('in', partitions);
    write(copied, (n) => n % partitions);
  };
  expect(await moved(lagging)).toEqual({ refusal: expect.stringMatching(/has not caught up/), made: undefined });
});

test('offsets can be given, and one past the end is refused before anything is made', async () => {
  const given = (...offsets) => ({ offsets: new Map([['in', new Map(offsets.entries())]]) });
  expect((await moved(repartitioned, given(2, 2, 2))).read).toEqual(range(6, 10));
  expect(await moved(repartitioned, given(2, 9))).toEqual({
    refusal: expect.stringMatching(/partition 1 ends at offset 3/),
    made: undefined,
  });
});
