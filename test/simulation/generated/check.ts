/** Plays a case and holds it to the model. */

import { isDeepStrictEqual } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { checkExtra, modelled } from './editions.js';
import { checkResults } from './model.js';
import { checkDelivery } from './outside.js';
import { leastTimes } from './progress.js';
import { Protection } from './protection.js';
import { excessOf } from './storage.js';
import { checkTables, relayLag } from './tables.js';
import { Trial } from './trial.js';
import { insist, Violation } from './violation.js';

const PATIENCE_MS = 60_000;
/** A long case has under 100 KB of live state. */
const MAX_HEAP_GROWTH = 12 * 2 ** 20;

function heapUsed() {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return process.memoryUsage().heapUsed;
}

/** Lets time pass until `complaint` has none. */
async function settle(sim, rule, complaint) {
  for (const until = sim.world.time + PATIENCE_MS; complaint() !== undefined; await sim.pass(500))
    insist(sim.world.time < until, rule, () => `${complaint()}\n${sim.describe()}`);
}

/** A last record for every partition, or in half of the cases for none. Returns their time. */
function writeClosingRecords(trial) {
  const { job, written } = trial;
  if (job.seed % 2 === 0) return undefined;
  const ts = Math.max(0, ...written.map((record) => record.ts)) + 5000;
  for (const { name: source } of job.sources.filter(({ kind }) => kind === 'topic')) {
    for (let partition = 0; partition < trial.partitionsOf(source); partition++)
      trial.write({ source, partition, id: `${source}z${partition}`, key: 'k0', ts, n: 1, closing: true });
  }
  return ts;
}

function lagOf(trial, closingTime) {
  const { sim, job, written, partitionsOf } = trial;
  const read = new Set(job.sources.flatMap(({ name }) => trial.outputOf(name).map(({ id }) => id)));
  const unread = written.find(({ id, garbled }) => !garbled && !read.has(id));
  if (unread !== undefined) return `${unread.id} has not been read`;
  if (sim.layout() === undefined) return 'the job has not started';
  const tasks = sim.tasks();
  const { stages } = sim.layout();
  // One that has ended still has to tell the last rescale so.
  const isDone = ({ env, uncommitted }) =>
    isDeepStrictEqual(env.layout().stages, stages) && !uncommitted && env.committer.applied === env.committer.begun;
  const caughtUp = tasks
    .filter((task) => !task.finished || isDone(task))
    .map((task) => task.report())
    .filter(({ backlog }) => backlog === 0);
  for (const [name, { live }] of Object.entries(stages)) {
    const running = caughtUp.filter(({ stage }) => stage === name).length;
    if (running < live.partitions) return `${name} has ${running} of ${live.partitions} tasks caught up`;
  }
  for (const [name, least] of Object.entries(leastTimes(job, { written, partitionsOf, closingTime }))) {
    const behind = tasks
      .flatMap((task) => (task.finished ? [] : task.chain.sinks))
      .find((sink) => sink.name === name && sink.time < least);
    if (behind !== undefined) return `time in ${name} is at ${behind.time}, not ${least}`;
  }
}

function checkAdvance(trial, protection) {
  for (const { name, time } of trial.job.sources.filter((source) => source.time?.advanceAfter !== undefined)) {
    for (const { id, watermark } of trial.outputOf(name)) {
      const record = protection.roots.get(id);
      const earlier = trial.written.filter((other) => other.source === name && other.firstRead <= record.lastRead);
      const byRecords = Math.max(...earlier.map(({ ts }) => ts)) - time.outOfOrderness - 1;
      const most = Math.max(byRecords, protection.advancedTo(name, record.lastRead));
      insist(
        (watermark ?? -Infinity) <= most,
        'advance',
        () => `${id} came at watermark ${watermark}, which is past ${most}`,
      );
    }
  }
}

async function check(job) {
  const heapBefore = job.long && heapUsed();
  const trial = new Trial(job);
  const { sim, written, outputOf } = trial;
  await trial.play();
  sim.faultsLeft = 0;
  const closingTime = writeClosingRecords(trial);
  await settle(sim, 'progress', () => lagOf(trial, closingTime) ?? relayLag(job, sim));
  await settle(sim, 'storage', () => excessOf(job, trial, false));
  if (job.long) {
    sim.compact();
    const grown = heapUsed() - heapBefore;
    insist(grown < MAX_HEAP_GROWTH, 'heap', () => `it has grown by ${grown >> 20} MB`);
  }
  await trial.end();
  const protection = new Protection(modelled(job), written, outputOf);
  checkAdvance(trial, protection);
  const totals = checkResults(modelled(job), written, outputOf, protection);
  checkExtra(job, trial);
  checkTables(job, trial);
  await checkDelivery(job, trial);
  const excess = excessOf(job, trial, true);
  insist(excess === undefined, 'storage', () => `after the end, ${excess}`);
  const commands = job.events.filter(({ kind }) => /change|savepoint|move|rewind/.test(kind)).length;
  return { ...totals, commands, ...sim.faults };
}

/** Resolves with counts of what happened, or rejects with a `Violation`. */
export function checkCase(job) {
  return check(job).catch((error) => {
    if (error instanceof Violation) throw error;
    throw new Violation(/^the job is stuck/.test(error.message) ? 'stuck' : 'failure', error.stack);
  });
}
