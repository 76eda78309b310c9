/** Only a partition that is really caught up may be left out of event time. */
import * as h from 'headrace';
import { describe, expect, test } from 'vitest';
import { findBlocker } from '../../libs/runtime/worker/diagnose.js';
import { outputOf, reportsOf, rescale, start, stop } from './start.js';

const late = h.sideOutput('late');
const timed = (job, name = 'in', idleAfter = '5s') => job.source(name, { timestamp: ({ ts }) => ts, idleAfter });
const byKey = (stream) => stream.keyBy(({ key }) => key);
const passed = (stream, name = 'pass') =>
  byKey(stream).process(name, { processElement: (value, ctx) => ctx.collect(value) });
const counted = (stream) => byKey(stream).window(h.tumbling('1s'), { late }).aggregate('count', h.count()).sink('out');
const sum = (sim) => outputOf(sim, 'out').reduce((a, b) => a + b, 0);
const timeOf = (sim, stage) => Math.min(...reportsOf(sim, stage).map(({ watermark }) => watermark));

/** One record a second of event time, to each of `lanes`. With `live`, a second passes after each. */
async function write(sim, lanes, from, to, live = false) {
  for (let second = from; second <= to; second++) {
    for (const [topic, partition] of lanes) sim.send(topic, partition, { key: second % 4, ts: 1000 * second });
    if (live) await sim.pass(1000);
  }
}

const BOTH = [
  ['in', 0],
  ['in', 1],
];

test.each([1, 2, 3].flatMap((seed) => ['stop', 'crash'].map((how) => [how, seed])))(
  'a backlog that came after a %s while idle has no late record, seed %i',
  async (how, seed) => {
    const sim = start((job) => counted(timed(job)), { in: 2 }, { seed });
    await write(sim, BOTH, 0, 0);
    await sim.pass(15_000);
    expect(reportsOf(sim, 'in').map(({ idle }) => idle)).toEqual([true, true]);
    sim.retire(sim.workers[0], how);
    await sim.pass(200);
    await write(sim, BOTH, 1, 600);
    sim.startWorker();
    await sim.pass(8000);
    expect([outputOf(sim, 'late'), sum(sim)]).toEqual([[], 1200]);
  },
);

describe('while another source runs on, the lease of an idle one lapses', () => {
  async function running() {
    const sim = start(
      (job) => counted(timed(job, 'busy').union(passed(timed(job)))),
      { busy: 1, in: 1 },
      { workers: 0 },
    );
    const slots = Object.fromEntries(
      [['busy', 'count'], ['in'], ['pass']].map((stages) => [stages[0], sim.startWorker(stages)]),
    );
    await write(sim, [['busy', 0]], 0, 20, true);
    expect(timeOf(sim, 'count')).toBe(19_999);
    return { sim, slots };
  }

  const blockerOf = (sim) => {
    const reports = sim.tasks().map((task) => task.report());
    return findBlocker(sim.plan, reports, reportsOf(sim, 'count')[0], sim.world.time).message;
  };

  test.each([
    ['in', 'stop', 20_999],
    ['in', 'crash', 23_999],
    ['pass', 'stop', 20_999],
    ['pass', 'crash', 23_999],
  ])('when stage %s has a %s', async (stage, how, most) => {
    const { sim, slots } = await running();
    sim.retire(slots[stage], how);
    await sim.pass(200);
    await write(sim, [['busy', 0]], 21, 24, true);
    await write(
      sim,
      [
        ['busy', 0],
        ['in', 0],
      ],
      25,
      60,
      true,
    );
    expect(timeOf(sim, 'count')).toBeLessThanOrEqual(most);
    expect(blockerOf(sim)).toMatch(new RegExp(`^${stage} partition . is holding event time: no worker`));
    sim.startWorker([stage]);
    await sim.pass(5000);
    expect([outputOf(sim, 'late'), sum(sim)]).toEqual([[], 60 + 35]);
  });

  test('when it loses its broker, and time goes on once that is back', async () => {
    const { sim } = await running();
    void sim.cutOff('in', 0, 30_000);
    await write(sim, [['busy', 0]], 21, 45, true);
    expect(timeOf(sim, 'count')).toBeLessThanOrEqual(23_999);
    expect(blockerOf(sim)).toMatch(/^in partition 0 .* not known to be caught up/);
    await write(sim, [['busy', 0]], 46, 55, true);
    expect(timeOf(sim, 'count')).toBe(54_999);
  });
});

describe('the lease of a crashed source has lapsed when time next moves, though nothing is read, because', () => {
  const busy = (job) => job.source('busy', { timestamp: ({ ts }) => ts });
  async function* ending() {
    yield { value: { key: 0, ts: 0 }, cursor: 1 };
    await sim.world.delay(60_000);
  }
  const beating = (job) =>
    byKey(job.source('busy'))
      .process('beat', {
        processElement: (_value, { timers }) =>
          timers.registerProcessingTimeTimer(timers.currentProcessingTime() + 60_000),
        onTimer: (_time, ctx) => ctx.collect({ key: 0, ts: 1e6 }),
      })
      .assignTimestampsAndWatermarks({ timestamp: ({ ts }) => ts });
  const OTHERS = {
    'the source that held it goes idle': (job) => busy(job).union(timed(job, 'slow', '1m')),
    'the source that held it ends': (job) =>
      busy(job).union(job.fromGenerator('slow', ending, { timestamp: ({ ts }) => ts })),
    'a timer moves it': beating,
    'a stage comes back': (job) => passed(busy(job), 'down'),
  };
  let sim;

  test.each(Object.keys(OTHERS))('%s', async (name) => {
    sim = start(
      (job) => counted(OTHERS[name](job).union(timed(job))),
      { busy: 1, slow: 1, in: 1 },
      { workers: 0, partitions: 1 },
    );
    const stages = sim.plan.stages.map((stage) => stage.name);
    sim.startWorker(stages.filter((stage) => stage !== 'in' && stage !== 'down'));
    const idle = sim.startWorker(['in']);
    sim.send('busy', 0, { key: 0, ts: 1e6 });
    await sim.pass(20_000);
    sim.retire(idle, 'crash');
    await write(sim, [['in', 0]], 1, 60);
    await sim.pass(45_000);
    if (stages.includes('down')) sim.startWorker(['down']);
    await sim.pass(10_000);
    sim.startWorker(['in']);
    await sim.pass(15_000);
    expect([outputOf(sim, 'late'), timeOf(sim, 'count')]).toEqual([[], 999_999]);
  });
});

test('a clock that was once ahead does not lengthen leases', async () => {
  const build = (job) => counted(job.source('busy', { timestamp: ({ ts }) => ts }).union(timed(job)));
  const sim = start(build, { busy: 1, in: 1 }, { workers: 0 });
  sim.startWorker(['busy', 'count']);
  const fast = sim.startWorker(['in']);
  fast.process.clock.now = () => sim.world.time + 3_600_000;
  await write(sim, [['busy', 0]], 0, 9, true);
  await stop(sim, fast);
  const right = sim.startWorker(['in']);
  await write(sim, [['busy', 0]], 10, 30, true);
  sim.retire(right, 'crash');
  await write(sim, [['busy', 0]], 31, 60, true);
  expect(timeOf(sim, 'count')).toBeGreaterThan(28_000);
  expect(timeOf(sim, 'count')).toBeLessThan(36_000);
});

const DIAMONDS = {
  'a union with its own derived stream': [(source) => counted(source.union(passed(source))), 198],
  'two branches of equal length': [(source) => counted(passed(source, 'left').union(passed(source, 'right'))), 198],
  'an interval join with its own derived stream': [
    (source) =>
      byKey(source)
        .intervalJoin(byKey(passed(source)))
        .between(0, 0, { rightLate: late })
        .process('join', { processElement: (_left, _right, ctx) => ctx.collect(1) })
        .sink('out'),
    100,
  ],
};

test.each(Object.keys(DIAMONDS))('a watermark does not overtake its records after a lull: %s', async (name) => {
  const [shape, total] = DIAMONDS[name];
  const sim = start((job) => shape(timed(job)), { in: 1 }, { workers: 2 });
  for (let burst = 0; burst < 5; burst++) {
    await write(sim, [['in', 0]], 20 * burst, 20 * burst + 19);
    await sim.pass(15_000);
  }
  expect([outputOf(sim, 'late'), sum(sim)]).toEqual([[], total]);
});

test('a partition that was added while the job was down holds time from the start', async () => {
  const sim = start((job) => counted(job.source('in', { timestamp: ({ ts }) => ts })), { in: 1 });
  await write(sim, [['in', 0]], 0, 0, true);
  await stop(sim, sim.workers[0]);
  await sim.log.grow('in', 2);
  await write(sim, BOTH, 1, 100);
  sim.startWorker();
  await sim.pass(8000);
  expect([outputOf(sim, 'late'), sum(sim)]).toEqual([[], 199]);
});

test('a job whose inputs are all quiet writes nothing', async () => {
  const sim = start((job) => counted(passed(timed(job))), { in: 3 });
  await write(sim, [['in', 0]], 0, 10, true);
  await sim.pass(30_000);
  const ends = () => [...sim.log.topics.values()].flatMap(({ partitions }) => partitions.map(({ end }) => end));
  const before = ends();
  await sim.pass(120_000);
  expect([sum(sim), ends()]).toEqual([10, before]);
});

test('a worker whose clock is behind does not hold time', async () => {
  const sim = start((job) => counted(timed(job, 'busy').union(timed(job))), { busy: 1, in: 1 }, { workers: 0 });
  sim.startWorker(['busy', 'count']);
  sim.startWorker(['in']).process.clock.now = () => sim.world.time - 600_000;
  await write(sim, [['busy', 0]], 0, 30, true);
  expect(timeOf(sim, 'count')).toBeGreaterThanOrEqual(27_999);
});

describe('timestamps assigned after a union, in more tasks than are fed', () => {
  const assigned = (stream) =>
    stream.assignTimestampsAndWatermarks({ timestamp: ({ ts }) => ts, outOfOrderness: '2s' });
  const LANES = [
    ['a', 0],
    ['b', 0],
  ];
  const SHAPES = {
    'a union': (job) => job.source('a').union(job.source('b')),
    'two unions': (job) =>
      job
        .source('a')
        .union(job.source('b'))
        .map((value) => value)
        .union(job.fromData('none', [])),
    'a broadcast': (job) =>
      job
        .source('a')
        .union(job.source('b'))
        .connect(job.fromData('rules', [1]).broadcast({ rules: h.mapState() }))
        .process('apply', { processElement: (value, ctx) => ctx.collect(value), processBroadcastElement() {} }),
  };

  test.each(Object.keys(SHAPES))('close every window: %s', async (name) => {
    const sim = start((job) => counted(assigned(SHAPES[name](job))), { a: 1, b: 1 }, { partitions: 4 });
    await write(sim, LANES, 0, 59, true);
    expect(outputOf(sim, 'out')).toEqual(Array(57).fill(2));
  });

  test('after a rescale, and once an added partition feeds another task', async () => {
    const sim = start((job) => counted(assigned(SHAPES['a union'](job))), { a: 1, b: 1 }, { partitions: 1 });
    await write(sim, LANES, 0, 9, true);
    await rescale(sim, 'union', 3);
    await write(sim, LANES, 10, 19, true);
    expect(sum(sim)).toBe(2 * 17);
    await sim.log.grow('a', 2);
    await rescale(sim, 'a', 2);
    await sim.pass(5000);
    await write(sim, LANES, 20, 59, true);
    await write(sim, [['a', 1]], 20, 59, true);
    expect([outputOf(sim, 'late'), sum(sim)]).toEqual([[], 2 * 57 + 37]);
  });
});
