/** One seed: a job, an input, a set of sizes and a run of faults, checked against a run without any. */
import { deepStrictEqual } from 'node:assert';
import { defineJob } from 'headrace';
import { testJob } from 'headrace/testing';
import { planJob } from '../../libs/plan/planner.js';
import { canonical } from '../support/canonical.js';
import { inputFor, RACY, STEADY } from './scenarios.js';
import { Sim } from './sim.js';
import { tuningFor } from './tuning.js';
import { Dice } from './world.js';

const outputsOf = (sim) => canonical(sim.outputs.map(({ output, value }) => ({ output, value })));

function inputsOf(job, dice, options) {
  const sources = planJob(job).stages.filter((stage) => stage.source);
  return Object.fromEntries(
    sources.map(({ name }) => [name, inputFor(dice, name, 1 + dice.below(2), { size: 30, ...options })]),
  );
}

function disturbed(job, inputs, dice, bounded) {
  const sim = new Sim(job, dice, { tuning: tuningFor(dice), partitions: 1 + dice.below(3), bounded });
  for (const [name, partitions] of Object.entries(inputs)) sim.log.addTopic(name, partitions.length);
  Object.assign(sim, { faultRate: dice.pick([0.005, 0.02, 0.05]), faultsLeft: 5 + dice.below(30) });
  return sim;
}

function eachRecord(inputs, use) {
  for (const [name, partitions] of Object.entries(inputs)) {
    for (const [partition, records] of partitions.entries()) use(name, partition, records);
  }
}

async function runToEnd(job, inputs, dice) {
  const sim = disturbed(job, inputs, dice, true);
  eachRecord(inputs, (name, partition, records) => records.forEach((record) => sim.send(name, partition, record)));
  for (let n = 1 + dice.below(3); n > 0; n--) sim.startWorker();
  await sim.run(() => sim.workers.every(({ done }) => done));
  return sim;
}

/** The outputs of the test driver, which commits after each call and meets no fault. */
async function undisturbed(job, inputs, end) {
  const driver = await testJob(job, { partitions: 2 });
  for (const [name, partitions] of Object.entries(inputs)) {
    for (const [partition, records] of partitions.entries()) await driver.push(name, records, partition);
    if (partitions.length === 1) await driver.advanceWatermark(name, Infinity, 1);
  }
  if (end) await driver.end();
  return canonical(planJob(job).outputs.flatMap((output) => driver.take(output).map((value) => ({ output, value }))));
}

async function steady(dice) {
  const { job } = dice.pick(Object.values(STEADY));
  const inputs = inputsOf(job, dice);
  const sim = await runToEnd(job, inputs, dice);
  deepStrictEqual(outputsOf(sim), await undisturbed(job, inputs, true));
  return sim;
}

/**
 * Records trickle in while stages change their partition counts. A last record far ahead in each partition closes every
 * window.
 */
async function rescaled(dice) {
  const { job, rescales } = dice.pick(Object.values(STEADY));
  const inputs = inputsOf(job, dice);
  eachRecord(inputs, (name, partition, records) =>
    records.push({ id: `${name}${partition}-last`, key: 'last', ts: 100_000, n: 1 }),
  );
  const expected = await undisturbed(job, inputs, false);
  const sim = disturbed(job, inputs, dice, false);
  let lastAt = 0;
  eachRecord(inputs, (name, partition, records) => {
    let at = sim.world.time;
    for (const record of records) {
      at += 1 + dice.below(400);
      sim.world.at(at, () => sim.send(name, partition, record));
    }
    lastAt = Math.max(lastAt, at);
  });
  for (let n = 1 + dice.below(2); n > 0; n--) sim.startWorker();
  await sim.run(() => sim.workers.some(({ worker }) => worker.ready));
  for (let n = 1 + dice.below(2); n > 0; n--) {
    const command = sim.startRescale(dice.pick(rescales), 1 + dice.below(3));
    await sim.run(() => command.done);
  }
  await sim.run(() => sim.world.time > lastAt && sim.outputs.length >= expected.length, 120_000);
  const settledAt = sim.world.time + 1000;
  await sim.run(() => sim.world.time > settledAt);
  deepStrictEqual(outputsOf(sim), expected);
  return sim;
}

/**
 * Each task's calls are played again in the order that it committed them, and every input record must be among them
 * once.
 */
async function racy(dice) {
  const note = (ctx, input, result) => ctx.collect({ input, watermark: String(ctx.timers.currentWatermark()), result });
  const build = dice.pick(Object.values(RACY))(note);
  const job = defineJob('sim', (builder) => build(builder).sink('out'));
  const inputs = inputsOf(job, dice, { lateness: 40 });
  const sim = await runToEnd(job, inputs, dice);
  const lateIds = sim.outputs.filter(({ output }) => output === 'late').map(({ value }) => value.id);
  const taken = { a: [...lateIds], b: [] };
  for (let task = 0; task < sim.options.partitions; task++) {
    const notes = sim.outputs
      .filter(({ output, partition }) => output === 'out' && partition === task)
      .map(({ value }) => value);
    const ids = await replayTask(job, notes);
    taken.a.push(...ids.a);
    deepStrictEqual(
      ids.b.sort(),
      (inputs.b ?? [])
        .flat()
        .map(({ id }) => id)
        .sort(),
    );
  }
  deepStrictEqual(
    taken.a.sort(),
    inputs.a
      .flat()
      .map(({ id }) => id)
      .sort(),
  );
  return sim;
}

async function replayTask(job, notes) {
  const driver = await testJob(job, { watermarks: 'manual' });
  const ids = { a: [], b: [] };
  const inWindows = planJob(job).stages.at(-1).root.node.spec.kind === 'window';
  let last;
  for (const { input, watermark } of notes) {
    await driver.advanceWatermark('a', Number(watermark));
    const [source, record] = Object.entries(input)[0] ?? [];
    // A record in two sliding windows is noted by each.
    if (record === undefined || (inWindows && last?.id === record.id)) continue;
    last = record;
    ids[source].push(record.id);
    await driver.push(source, [record]);
  }
  await driver.end();
  const results = (values) => canonical(values.map(({ input, result }) => ({ input, result })));
  deepStrictEqual(results(notes), results(driver.take('out')));
  return ids;
}

const KINDS = [steady, racy, steady, racy, rescaled];

/** Resolves with the count of each fault that struck. */
export async function simulate(seed) {
  try {
    return (await KINDS[seed % KINDS.length](new Dice(seed))).faults;
  } catch (error) {
    throw new Error(`Seed ${seed} failed; replay it with make simulate SEEDS="${seed} --written"\n${error.stack}`);
  }
}
