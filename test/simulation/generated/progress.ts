/** How far event time must have got in each stream once the input is quiet and the faults are over. */
import { factsOf, startsStage } from './facts.js';

/** `gone` has no say in time: it has no timestamps, or has ended. An `idle` stream has one only if all others are too. */
const UNKNOWN = { time: -Infinity };
const GONE = { gone: true };

const highest = (records) => Math.max(...records.map(({ ts }) => ts));

function timeOfSource(source, { written, partitionsOf }) {
  const { name, time, kind, ends } = source;
  if (time === undefined || kind === 'list' || ends) return GONE;
  const own = written.filter((record) => record.source === name && !record.garbled);
  const times = Array.from({ length: partitionsOf(name) }, (_, partition) =>
    highest(own.filter((record) => record.partition === partition)),
  );
  const idle = time.idleAfter !== undefined;
  return { idle, time: (idle ? Math.max(...times) : Math.min(...times)) - time.outOfOrderness - 1 };
}

function combined(inputs) {
  const present = inputs.filter(({ gone }) => !gone);
  const active = present.filter(({ idle }) => !idle);
  if (present.length === 0) return GONE;
  if (active.length > 0) return { time: Math.min(...active.map(({ time }) => time)) };
  return { idle: true, time: Math.max(...present.map(({ time }) => time)) };
}

/**
 * An assigner straight after topics has had the closing record of each of their partitions, in whichever task. What
 * reaches the tasks of any other is not known here.
 */
function timeOfAssigner(step, job, { closingTime }) {
  const fromTopics = step.inputs[0].every((name) => job.sources.find((each) => each.name === name)?.kind === 'topic');
  if (!fromTopics || closingTime === undefined) return UNKNOWN;
  return { time: startsStage(step) || step.idleAfter ? closingTime - step.outOfOrderness - 1 : -Infinity };
}

/** The least watermark of each step that starts a stage, by name. */
export function leastTimes(job, run) {
  const facts = factsOf(job);
  const times = Object.fromEntries(job.sources.map((source) => [source.name, timeOfSource(source, run)]));
  const least = {};
  for (const step of job.steps) {
    const inputs = combined(step.inputs.flat().map((name) => times[name]));
    times[step.name] = step.op === 'assign' ? timeOfAssigner(step, job, run) : facts[step.name].timed ? inputs : GONE;
    if (step.op !== 'assign' && startsStage(step) && inputs.time > -Infinity) least[step.name] = inputs.time;
  }
  return least;
}
