/**
 * Makes up a case from a seed, as plain data: a job, its input, where its workers run and what goes wrong.
 * Streams are named, and a step takes one or two sides, each of which is a union of streams.
 */

import { tuningFor } from '../tuning.js';
import { Dice } from '../world.js';
import { EDITS } from './editions.js';
import { factsOf, isValid } from './facts.js';
import { placesOf } from './poison.js';

/** One seed in this many has a small job and a long input, which is what shows memory that only grows. */
const LONG_EVERY = 500;

function drawSource(dice, name, quiet, wanted = {}) {
  const { kind = dice.pick(['topic', 'topic', 'topic', 'topic', 'list', 'generator']), timed = dice.chance(0.85) } =
    wanted;
  const source = { name, kind, partitions: 1 };
  if (kind === 'topic') source.partitions = dice.chance(0.02) ? 11 : dice.pick([1, 2, 2, 3, 5]);
  if (kind === 'generator') source.ends = dice.chance(0.5);
  if (!timed) return source;
  source.time = { outOfOrderness: dice.pick([0, 0, 0, 500, 500, 4000, 60_000]) };
  if (quiet.idles && dice.chance(0.85)) source.time.idleAfter = dice.pick([1000, 4000]);
  if (quiet.advances) source.time.advanceAfter = 3000;
  else if (dice.chance(0.15)) source.assigns = true;
  return source;
}

function drawWindow(dice) {
  const size = dice.pick([1000, 2400, 6000]);
  const shape = dice.pick([
    { size, slide: size },
    { size, slide: size },
    { size, slide: size / 2, offset: 100 },
    { size: size + dice.pick([0, 30]), slide: size / dice.pick([10, 10, 10, 40]) },
    { gap: size / 2 },
  ]);
  if (dice.chance(0.12)) return { ...shape, processing: true };
  return { ...shape, lateness: dice.pick([0, 0, 0, 1500]) };
}

const STEPS = {
  map: () => ({}),
  filter: () => ({}),
  flatMap: () => ({}),
  mapAsync: (dice) => ({ concurrency: dice.pick([1, 4]) }),
  split: () => ({}),
  assign: (dice, quiet) => ({
    outOfOrderness: dice.pick([0, 4000, 60_000]),
    idleAfter: quiet.idles && dice.chance(0.5) ? 2000 : undefined,
  }),
  reduce: () => ({}),
  tally: (dice) => ({ blob: dice.pick([0, 0, 3000]), ttl: dice.pick([undefined, '1h']) }),
  match: (dice) => ({ ttl: dice.pick([undefined, '30d', '2s']), timer: dice.chance(0.5) }),
  delay: (dice) => ({ ms: dice.pick([0, 0.5, 700]), processing: dice.chance(0.25) }),
  ordered: (dice) => ({ sides: dice.pick([1, 2]), padding: dice.pick([0, 400]) }),
  connect: (dice) => ({ sides: 2, keyed: dice.chance(0.6) }),
  broadcast: (dice) => ({ sides: 2, keyed: dice.chance(0.6) }),
  window: (dice) => ({
    window: drawWindow(dice),
    fn: dice.pick(['process', 'orderFree', 'orderFree', 'fold', 'reduce', 'topN', 'count', 'dictionary']),
    trigger: dice.pick([undefined, undefined, undefined, undefined, undefined, 'continuous']),
    all: dice.chance(0.15),
  }),
  coGroup: (dice) => ({ sides: 2, window: drawWindow(dice) }),
  join: () => ({ sides: 2, window: { size: 2400, slide: 2400, lateness: 0 } }),
  countWindow: (dice) => ({ size: dice.pick([2, 3]), slide: dice.pick([undefined, 1, 2]), all: dice.chance(0.3) }),
  globalWindow: (dice) => ({ size: dice.pick([2, 3]) }),
  intervalJoin: (dice) => ({
    sides: 2,
    ...dice.pick([
      { lower: 0, upper: 0 },
      { lower: -2, upper: 2 },
      { lower: -800, upper: 1500 },
    ]),
    outer: dice.pick([undefined, 'left', 'full']),
  }),
};
const COMMON = [
  'window',
  'window',
  'window',
  'window',
  'assign',
  'assign',
  'delay',
  'ordered',
  'ordered',
  'intervalJoin',
  'intervalJoin',
];

const HANDING_ON = ['tally', 'reduce', 'match', 'ordered', 'delay'];

/**
 * Ways for a graph to start that chance alone seldom gives: what its sources must be, the kinds and inputs of its first
 * step, and the streams that meet in its second.
 */
const OPENINGS = [
  { sources: [{}], first: [HANDING_ON, ['s0']], meeting: ['s0', 'n0'] },
  { sources: [{ kind: 'topic' }, { kind: 'topic' }], first: [['assign'], ['s0', 's1']], meeting: ['n0'] },
  { sources: [{ kind: 'list' }, { timed: false }, {}], first: [HANDING_ON, ['s0', 's1']], meeting: ['n0', 's2'] },
];

function drawStep(dice, name, streams, quiet, ops = [...Object.keys(STEPS), ...COMMON]) {
  const op = dice.pick(ops);
  const { sides = 1, ...options } = STEPS[op](dice, quiet);
  const pick = () => (dice.chance(0.4) ? streams.at(-1) : dice.pick(streams));
  const side = () => [...new Set(dice.chance(0.4) ? [pick(), pick()] : [pick()])];
  return { name, op, inputs: Array.from({ length: sides }, side), by: dice.pick(['key', 'key', 'n']), ...options };
}

/** Bursts and lulls. `at` is when a record is written, and some partitions get few records or none. */
function drawRecords(dice, sources, count, steady) {
  const lanes = sources.flatMap(({ name, partitions }) =>
    Array.from({ length: partitions }, (_, partition) =>
      Array(partition === 0 ? dice.pick([2, 4]) : dice.pick([0, 1, 4, 4])).fill({ source: name, partition }),
    ).flat(),
  );
  const keys = steady ? 1 : 1 + dice.below(5);
  let [at, time] = [0, 0];
  return Array.from({ length: count }, (_, i) => {
    if (steady) at += 60;
    else at += dice.chance(0.09) ? dice.pick([5000, 6000]) : dice.pick([0, 0, 0, 0, 0, 20, 300]);
    if (!steady) time += dice.pick([0, 0, 1, 100, 700, 2500]);
    const ts = time - (dice.chance(0.15) ? dice.pick([1, 400, 3000]) : 0);
    const record = { ...dice.pick(lanes), at, id: `r${i}`, key: `k${dice.below(keys)}`, ts, n: dice.below(6) };
    return dice.chance(0.02) ? { ...record, garbled: true } : record;
  });
}

function drawEvent(dice, records, workers) {
  // The end of a lull is when inputs are idle and about to have a backlog.
  const wakings = records.filter((record, i) => record.at - records[i - 1]?.at >= 5000);
  const at =
    wakings.length > 0 && dice.chance(0.6) ? dice.pick(wakings).at - 200 : dice.below(records.at(-1).at + 1000);
  const down = dice.pick([0, 1000, 10_000, 12_000]);
  const rescale = () => ({ stage: dice.below(100), partitions: 1 + dice.below(3) });
  return dice.pick([
    () => ({ at, kind: 'stop', workers: [dice.below(workers)], down }),
    () => ({ at, kind: 'crash', workers: [dice.below(workers)], down }),
    () => ({ at, kind: dice.pick(['stop', 'crash']), workers: [0, 1, 2].slice(0, workers), down }),
    () => ({ at, kind: 'rescale', changes: Array.from({ length: 1 + dice.below(3) }, rescale) }),
    () => ({ at, kind: 'rescale', changes: [2, 3, 1].map((partitions) => ({ stage: at % 100, partitions })) }),
    () => ({ at, kind: 'grow', source: dice.below(100) }),
    () => ({ at, kind: 'cut off', source: dice.below(100), partition: dice.below(3), down }),
    () => ({ at, kind: 'upgrade', change: dice.pick(['state', 'idleAfter', 'orderFree']) }),
    () => ({ at, kind: 'unsafe upgrade' }),
  ])();
}

function drawLong(dice) {
  const sources = [{ name: 's0', kind: 'topic', partitions: 1, time: { outOfOrderness: 4000 } }];
  const window = { size: 1e6, slide: 1e6, offset: -5e5, lateness: 0 };
  const step = dice.pick([
    { op: 'window', window, fn: 'dictionary' },
    { op: 'tally', blob: 3000 },
    { op: 'match', ttl: '30d', timer: true },
  ]);
  const steps = [{ name: 'n0', inputs: [['s0']], by: 'key', ...step }];
  return { sources, steps, records: drawRecords(dice, sources, 400, true), long: true };
}

function drawOpening(dice, { first: [ops, inputs], meeting }, sources, quiet) {
  for (let tries = 0; tries < 10; tries++) {
    const first = { ...drawStep(dice, 'n0', inputs, quiet, ops), inputs: [inputs] };
    const second = drawStep(dice, 'n1', meeting, quiet, [...COMMON, 'connect', 'coGroup']);
    second.inputs = second.inputs.length === 2 ? [meeting.slice(0, 1), meeting.slice(-1)] : [meeting];
    if (isValid({ sources, steps: [first, second] })) return [first, second];
  }
  return [];
}

function drawShort(dice) {
  const quiet = { idles: dice.chance(0.65), advances: dice.chance(0.06) };
  const opening = dice.chance(0.4) ? dice.pick([OPENINGS[0], ...OPENINGS]) : undefined;
  const kinds = opening?.sources ?? Array(dice.pick([1, 1, 2, 2, 3])).fill({});
  const sources = kinds.map((wanted, i) => drawSource(dice, `s${i}`, quiet, wanted));
  const steps = opening ? drawOpening(dice, opening, sources, quiet) : [];
  for (const wanted = dice.pick([1, 1, 2, 2, 2, 3, 4]); steps.length < wanted; ) {
    const streams = [...sources, ...steps].map(({ name }) => name);
    const step = drawStep(dice, `n${steps.length}`, streams, quiet);
    if (isValid({ sources, steps: [...steps, step] })) steps.push(step);
  }
  const facts = factsOf({ sources, steps });
  const used = sources.filter(({ name }) => steps.some((step) => facts[step.name].sources.includes(name)));
  return { sources: used, steps, records: drawRecords(dice, used, 6 + dice.below(20), false) };
}

/** With dice of its own, so that a seed's job is the same with it and without. */
function withPoison(job, dice) {
  if (!dice.chance(0.4)) return job;
  const steps = job.steps.map((step) =>
    dice.chance(0.8) ? { ...step, poison: dice.pick([undefined, ...placesOf(step), ...placesOf(step)]) } : step,
  );
  return { ...job, steps, onError: dice.pick([undefined, 'dead-letter']) };
}

/** Changes of the graph, savepoints and moves, again with dice of their own. */
function withChanges(job, dice) {
  if (job.long || !dice.chance(0.45)) return job;
  const draw = () => {
    const at = dice.below(job.records.at(-1).at + 1000);
    const edits = [...new Set(Array.from({ length: dice.pick([1, 1, 2, 4]) }, () => dice.pick(EDITS)))];
    return dice.pick([
      { at, kind: 'change', edits, stopped: dice.pick([undefined, 'stop', 'crash']) },
      { at, kind: 'change', edits, cut: dice.chance(0.3) },
      { at, kind: 'savepoint', writeMs: dice.pick([0, 3000]) },
      { at, kind: 'rewind', writeMs: dice.pick([300, 6000]), partitions: 1 + dice.below(3) },
      { at, kind: 'move', edits: dice.pick([[], edits]), partitions: 1 + dice.below(3), mirrored: dice.chance(0.5) },
    ]);
  };
  const tuning = { ...job.tuning, cutNoticeMs: dice.pick([0, 2300]), cutLeaseMs: dice.pick([1500, 12_000]) };
  return { ...job, tuning, events: [...job.events, ...Array.from({ length: dice.pick([1, 1, 2, 3]) }, draw)] };
}

/** Other ways to say the same windows, aggregates and lifetimes, and tables at the side. */
function withVariants(job, dice) {
  if (job.long) return job;
  const facts = factsOf(job);
  const variantOf = ({ op, window, fn, poison, ttl, inputs }) => {
    const isTimed = inputs.flat().every((name) => facts[name].stamped && !facts[name].endless);
    if (op === 'tally' || op === 'match') return { inEventTime: isTimed && ttl !== '2s' };
    if (op !== 'window' || window.size > 8 * window.slide) return {};
    const hour = { ...window, size: 3_600_000, slide: 3_600_000, offset: 1_800_000, own: 'calendar' };
    return dice.pick([
      { window: { ...window, own: true } },
      window.processing ? {} : { window: { ...hour, gap: undefined } },
      { combined: fn === 'count' },
      { evictor: poison === undefined || undefined },
    ]);
  };
  const steps = job.steps.map((step) => (dice.chance(0.4) ? { ...step, ...variantOf(step) } : step));
  // The model does not know that a source can advance by a table's time.
  return {
    ...job,
    steps,
    tables: dice.chance(0.12) && job.sources.every(({ time }) => time?.advanceAfter === undefined),
    delivers: dice.chance(0.15),
  };
}

export function drawCase(seed) {
  return withChanges(withVariants(drawPlainCase(seed), new Dice(seed + 2 ** 28)), new Dice(seed + 2 ** 29));
}

function drawPlainCase(seed) {
  const dice = new Dice(seed);
  const job = withPoison(seed % LONG_EVERY === 0 ? drawLong(dice) : drawShort(dice), new Dice(seed + 2 ** 30));
  const workers = dice.pick([1, 2, 2, 3]);
  return {
    seed,
    ...job,
    partitions: dice.pick([1, 2, 2, 3]),
    workers,
    // Otherwise every worker offers to run every stage.
    byStage: dice.chance(0.5),
    events: Array.from({ length: dice.pick([0, 1, 1, 2, 3]) }, () => drawEvent(dice, job.records, workers)),
    faults: { rate: dice.pick([0, 0.003, 0.02]), count: 2 + dice.below(12) },
    tuning: {
      ...tuningFor(dice),
      alignRecords: dice.pick([4, 1000, 1000]),
      ...(dice.chance(0.7) && { commitMs: { caughtUp: dice.pick([50, 400]), backlog: 500, costly: 1000 } }),
    },
  };
}
