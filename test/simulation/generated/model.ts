/**
 * What each step must have made of the records that reached it, once the job has ended. It knows nothing of the engine.
 * Where a result depends on how inputs interleave, it says what all interleavings have in common.
 */

import { keySelector, paired, windowResult } from './build.js';
import { checkLetters, inputOf, isPoison, lettersOf, unpoisoned } from './poison.js';
import { insist, insistSame } from './violation.js';
import { checkWindows } from './window-model.js';

const ids = (records) => records.map(({ id }) => id);
const named = (name, records) => records.map(({ id }) => `${name}:${id}`);
const parentOf = ({ id }) => id.slice(id.indexOf(':') + 1);

export function groupBy(records, keyOf) {
  const groups = new Map();
  for (const record of records) groups.set(keyOf(record), [...(groups.get(keyOf(record)) ?? []), record]);
  return groups;
}

function eachOnce({ step, out }, records) {
  insistSame(ids(out), named(step.name, records), 'accounted for', step.name);
}

/** Each key's results count from 1 without a gap. Returns them in that order. */
function countedUp({ step, out }) {
  return [...groupBy(out, keySelector(step)).values()].map((results) => {
    const inOrder = results.toSorted((a, b) => a.seen - b.seen);
    insist(
      inOrder.every(({ seen }, i) => seen === i + 1),
      'state',
      () => `${step.name} counted ${inOrder.map(({ seen }) => seen)}`,
    );
    return inOrder;
  });
}

function running(io) {
  eachOnce(io, io.all);
  countedUp(io);
}

function match(io) {
  const { step, out } = io;
  eachOnce(io, io.all);
  const firsts = out.filter(({ first }) => first === undefined).map(parentOf);
  const matched = out.flatMap(({ first }) => first ?? []);
  const once = new Set(matched).size === matched.length && matched.every((id) => firsts.includes(id));
  insist(once, 'state', () => `${step.name} matched ${matched} with ${firsts}`);
  if (step.ttl === '2s') return;
  const pairs = [...groupBy(io.all, keySelector(step)).values()].reduce((sum, { length }) => sum + (length >> 1), 0);
  insist(matched.length === pairs, 'state', () => `${step.name} made ${matched.length} pairs, not ${pairs}`);
}

function ordered(io) {
  const { step, all, late, roots } = io;
  eachOnce(
    io,
    all.filter(({ id }) => !late[0].includes(id)),
  );
  const partition = (result) => roots.get(parentOf(result))?.partition;
  const oneSource = step.inputs.flat().length === 1;
  for (const results of countedUp(io)) {
    const inOrder = (a, b) => a.ts < b.ts || (a.ts === b.ts && !(oneSource && partition(a) > partition(b)));
    insist(
      results.every((result, i) => i === 0 || inOrder(results[i - 1], result)),
      'order',
      () => `${step.name} gave ${ids(results)}`,
    );
  }
}

function counted({ step, all, out }) {
  const { size, slide = size } = step;
  const keyOf = step.all ? () => 0 : keySelector(step);
  const results = groupBy(out, keyOf);
  for (const [key, records] of groupBy(all, keyOf)) {
    const own = results.get(key) ?? [];
    const sizes = Array.from({ length: Math.floor(records.length / slide) }, (_, i) => Math.min(size, (i + 1) * slide));
    insistSame(
      own.map(({ of }) => of.length),
      sizes,
      'results',
      `the sizes of ${step.name}`,
    );
    const members = own.flatMap(({ of }) => of);
    const most = Math.ceil(size / slide);
    const fits = (id) => ids(records).includes(id) && members.filter((other) => other === id).length <= most;
    insist(members.every(fits), 'results', () => `${step.name} has windows of ${members}`);
  }
}

/** Pairs that `meet` must be there if both are protected, and may be if neither is late. */
function joined({ step, sides, out, late, covers }, meet) {
  const keyOf = keySelector(step);
  const found = new Set(out.map(({ of }) => of.join(' ')));
  insist(found.size === out.length, 'accounted for', () => `${step.name} repeats a pair`);
  const [lefts, rights] = sides.map((records, side) => records.filter(({ id }) => !late[side].includes(id)));
  const matched = [new Set(), new Set()];
  for (const left of lefts) {
    for (const right of rights.filter((each) => keyOf(each) === keyOf(left) && meet(left, each))) {
      const pair = `${left.id} ${right.id}`;
      if (found.delete(pair)) for (const [side, each] of [left, right].entries()) matched[side].add(each.id);
      else insist(!(covers(left) && covers(right)), 'results', () => `${step.name} lacks the pair ${pair}`);
    }
  }
  const alone = [step.outer ? lefts : [], step.outer === 'full' ? rights : []].flatMap((records, side) =>
    records.filter(({ id }) => !matched[side].has(id)).map(({ id }) => (side === 0 ? `${id} ` : ` ${id}`)),
  );
  insistSame([...found], alone, 'results', step.name);
}

const STEPS = {
  map: (io) => eachOnce(io, io.all),
  filter: (io) =>
    eachOnce(
      io,
      io.all.filter(({ n }) => n !== 0),
    ),
  flatMap({ step, all, out }) {
    const copies = (part, least) =>
      named(
        step.name + part,
        all.filter(({ n }) => n % 3 >= least),
      );
    insistSame(ids(out), [...copies('a', 1), ...copies('b', 2)], 'accounted for', step.name);
  },
  mapAsync: (io) => eachOnce(io, io.all),
  split(io) {
    eachOnce(
      io,
      io.all.filter(({ n }) => n % 2 === 1),
    );
    insistSame(io.side('even'), ids(io.all.filter(({ n }) => n % 2 === 0)), 'accounted for', io.step.name);
  },
  assign: (io) => eachOnce(io, io.all),
  reduce: running,
  tally: running,
  match,
  delay(io) {
    eachOnce(io, io.all);
    insistSame(io.side('after-end'), [], 'end of input', `the timers of ${io.step.name}`);
  },
  ordered,
  connect: (io) => eachOnce(io, io.all),
  broadcast(io) {
    eachOnce(io, io.sides[0]);
    insistSame(io.side('twice'), [], 'accounted for', `the broadcast side of ${io.step.name}`);
  },
  window: checkWindows,
  coGroup: checkWindows,
  join(io) {
    const windowOf = ({ ts }) => Math.floor(ts / io.step.window.size);
    // The two sides share one late output, so a record that is on both can be late on either.
    const shared = (id) => io.sides.every((records) => ids(records).includes(id));
    const late = io.late[0].filter((id) => !shared(id));
    joined({ ...io, late: [late, late] }, (left, right) => windowOf(left) === windowOf(right));
  },
  countWindow: counted,
  globalWindow: counted,
  intervalJoin: (io) =>
    joined(io, (left, right) => right.ts - left.ts >= io.step.lower && right.ts - left.ts <= io.step.upper),
};

/** A firing or a pair that threw is in the dead letters, whole, in place of its result. */
function withFailed(step, results, letters, records) {
  if (step.poison !== 'firing' && step.poison !== 'pair') return results;
  const hasPoison = ({ of }) => records.some((record) => isPoison(record) && of.includes(record.id));
  const standIns = letters.map((letter) => {
    const input = inputOf(letter);
    if (step.poison === 'pair') return paired(step.name, input[0] ?? undefined, input[1] ?? undefined, 0);
    return windowResult(step.name, ids(input.contents), { key: letter.key, window: input });
  });
  insist(
    !results.some(hasPoison) && standIns.every(hasPoison),
    'dead letters',
    () => `${step.name} gave ${ids(results)}`,
  );
  return [...results, ...standIns];
}

/** A task's watermark is its partition's. Where it has several it is no higher, unless that one can be left out. */
function checkSource(job, source, written, outputOf, protection) {
  const own = written.filter((record) => record.source === source.name && !record.garbled);
  const out = outputOf(source.name);
  insistSame(ids(out), ids(own), 'accounted for', source.name);
  if (source.time === undefined || source.time.advanceAfter !== undefined) return;
  const alone =
    source.partitions <= job.partitions && !job.events.some(({ kind }) => /grow|rescale|move|rewind/.test(kind));
  for (const records of groupBy(own, ({ partition }) => partition).values()) {
    let watermark = -Infinity;
    for (const { id, ts } of records) {
      const seen = out.find((record) => record.id === id).watermark ?? -Infinity;
      const fits = alone ? seen === watermark : seen <= watermark || protection.mayBeLeftOut(records[0]);
      insist(fits, 'watermark', () => `${id} came at watermark ${seen}, not ${watermark}`);
      watermark = Math.max(watermark, ts - source.time.outOfOrderness - 1);
    }
  }
}

/** Returns how many records reached a step that they could have been late for, and how many of those were protected. */
export function checkResults(job, written, outputOf, protection) {
  const letters = outputOf('dead-letters');
  const garbled = written.filter((record) => record.garbled).map(({ id }) => id);
  insistSame(
    letters.filter((letter) => !job.steps.some((step) => lettersOf(step, [letter]).length > 0)).map(({ text }) => text),
    garbled,
    'accounted for',
    'dead-letters',
  );
  for (const source of job.sources) checkSource(job, source, written, outputOf, protection);
  const totals = { timed: 0, protected: 0, late: 0, failedCalls: 0 };
  for (const step of job.steps) {
    const reaching = step.inputs.map((side) => side.flatMap(outputOf));
    const side = (tag) => outputOf(`${step.name}-${tag}`);
    const late = [ids(side('late')), ids(side('late-2'))];
    const failed = lettersOf(step, letters);
    checkLetters(step, reaching, late.flat(), failed);
    const sides = reaching.map((records, at) =>
      step.op === 'broadcast' && at === 1 ? records : unpoisoned(step, records, late.flat()),
    );
    totals.failedCalls += failed.length;
    const covers = ({ id, timestamp }) => timestamp < Infinity && protection.covers(id, step);
    const io = {
      step,
      sides,
      all: sides.flat(),
      out: withFailed(step, outputOf(step.name), failed, reaching.flat()),
      side,
      late,
      covers,
      roots: protection.roots,
    };
    for (const id of late.flat()) {
      const record = io.all.find((each) => each.id === id);
      insist(record !== undefined, 'accounted for', () => `${id} is late at ${step.name}, which it never reached`);
      insist(!covers(record), 'late', () => `${id} at ${record.ts} is late at ${step.name}`);
    }
    STEPS[step.op](io);
    if (step.window?.lateness === undefined && step.op !== 'ordered' && step.op !== 'intervalJoin') continue;
    totals.timed += io.all.length;
    totals.protected += io.all.filter(covers).length;
    totals.late += late.flat().length;
  }
  return totals;
}
