/** Makes a failing case as small as it will go while it breaks the same rule, and prints it. */
import { inspect } from 'node:util';
import { checkCase } from './check.js';
import { isValid } from './facts.js';

const without = (list, at, count = 1) => list.toSpliced(at, count);
const OPTIONAL = [
  'idleAfter',
  'advanceAfter',
  'assigns',
  'trigger',
  'all',
  'outer',
  'ttl',
  'timer',
  'poison',
  'evictor',
  'inEventTime',
];

function* simpler(part) {
  for (const option of OPTIONAL) {
    if (part[option]) yield { ...part, [option]: undefined };
    if (part.time?.[option]) yield { ...part, time: { ...part.time, [option]: undefined } };
  }
  for (const [side, names] of (part.inputs ?? []).entries()) {
    for (const at of names.keys()) yield { ...part, inputs: part.inputs.with(side, without(names, at)) };
  }
}

function* smaller(job) {
  const { sources, steps, records, events } = job;
  for (const [at, gone] of [...steps.entries()].reverse()) {
    const bypass = (names) => [...new Set(names.flatMap((name) => (name === gone.name ? gone.inputs[0] : name)))];
    yield { ...job, steps: without(steps, at).map((step) => ({ ...step, inputs: step.inputs.map(bypass) })) };
  }
  for (const [at, { name }] of sources.length > 1 ? sources.entries() : [])
    yield { ...job, sources: without(sources, at), records: records.filter(({ source }) => source !== name) };
  if (job.faults.rate > 0) yield { ...job, faults: { rate: 0, count: 0 } };
  for (const [at, event] of events.entries()) {
    yield { ...job, events: without(events, at) };
    for (const edit of event.edits?.keys() ?? [])
      yield { ...job, events: events.with(at, { ...event, edits: without(event.edits, edit) }) };
    if (event.changes?.length > 1)
      yield { ...job, events: events.with(at, { ...event, changes: event.changes.slice(1) }) };
  }
  for (let count = records.length >> 1; count >= (job.long ? 100 : 1); count >>= 1) {
    for (let at = 0; at < records.length; at += count) yield { ...job, records: without(records, at, count) };
  }
  if (job.tables) yield { ...job, tables: false };
  if (job.workers > 1) yield { ...job, workers: 1 };
  if (job.partitions > 1) yield { ...job, partitions: job.partitions - 1 };
  if (Object.keys(job.tuning).length > 0) yield { ...job, tuning: {} };
  for (const list of ['sources', 'steps']) {
    for (const [at, part] of job[list].entries())
      for (const other of simpler(part)) yield { ...job, [list]: job[list].with(at, other) };
  }
}

export async function shrink(job, violation) {
  for (const candidate of smaller(job)) {
    const found = isValid(candidate) && (await checkCase(candidate).catch((error) => error));
    if (found.rule === violation.rule) return shrink(candidate, found);
  }
  return { job, violation };
}

export function describe({ job, violation }) {
  const line = (value) => inspect(JSON.parse(JSON.stringify(value)), { depth: 9, breakLength: Infinity, compact: 9 });
  const { sources, steps, records, events, ...rest } = job;
  const lists = Object.entries({ sources, steps, events, records: records.slice(0, 40) });
  const lines = lists.flatMap(([name, items]) => [`${name}:`, ...items.map((item) => `  ${line(item)}`)]);
  return [violation.message, ...lines, line(rest)].join('\n');
}
