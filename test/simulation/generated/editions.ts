/**
 * A case's job is deployed in editions, which differ in their graphs and in how they keep state, but not in what the model
 * expects of them. An edition says which of the `EDITS` are on, and each change turns some on or off.
 */

import * as h from 'headrace';
import { factsOf, inEventWindows, startsStage } from './facts.js';
import { groupBy } from './model.js';
import { insist } from './violation.js';

export const EDITS = [
  'renamed',
  'reordered',
  'ttl',
  'stateRenamed',
  'stateRemoved',
  'lateness',
  'detour',
  'extra',
  'extraWindow',
  'joined',
];
const LATENESS = 1500;
/** The stages that some edition lacks, or has with other state. */
export const DROPPABLE = (job) => [
  'detour',
  'extra',
  'extra-window',
  ...job.steps.filter(({ op }) => op === 'tally').flatMap(({ name }) => [name, `${name}x`]),
];

export const hasEdit = (job, edit) => job.events.some(({ edits }) => edits?.includes(edit));
export const nameIn = ({ renamed }, name) => (renamed ? `${name}x` : name);

/** A source that the first edition lacks. It joins a stage whose time it then cannot hold. */
export function lateComer(job) {
  if (!hasEdit(job, 'joined') || job.sources.length === 1 || job.steps.some(({ op }) => op === 'assign'))
    return undefined;
  const isAlike = (a, b) => a !== b && b.kind === 'topic' && !a.time === !b.time && !b.time?.advanceAfter;
  const canWait = (source) =>
    job.steps.every(({ op, inputs }) =>
      inputs.every(
        (side) =>
          !side.includes(source.name) ||
          (op !== 'broadcast' && job.sources.some((other) => side.includes(other.name) && isAlike(source, other))),
      ),
    );
  return job.sources.find((source) => source.kind === 'topic' && canWait(source))?.name;
}

/** What the model goes by: a window may be as late as any edition has it. */
export function modelled(job) {
  if (!hasEdit(job, 'lateness')) return job;
  return {
    ...job,
    steps: job.steps.map((step) => (inEventWindows(step) && step.op !== 'join' ? withLateness(step, LATENESS) : step)),
  };
}

const withLateness = (step, lateness) => ({ ...step, window: { ...step.window, lateness } });

function editedStep(step, edition) {
  const otherTtl = edition.ttl && step.ttl !== '2s' && { ttl: step.ttl ? undefined : '30d' };
  const flips = edition.lateness && inEventWindows(step) && step.op !== 'join';
  return { ...(flips ? withLateness(step, LATENESS - step.window.lateness) : step), ...otherTtl, edition };
}

/** Each step still comes after its inputs. */
function reordered(parts) {
  const order = [];
  const place = (part) => {
    if (order.includes(part)) return;
    for (const name of part.inputs?.flat().toReversed() ?? []) place(parts.find((other) => other.name === name));
    order.push(part);
  };
  parts.toReversed().forEach(place);
  return order.map((part) => ({ ...part, inputs: part.inputs?.map((side) => side.toReversed()) }));
}

/** The sources and steps of an edition, in the order of its code. */
export function partsOf(job, edition) {
  const absent = edition.joined ? undefined : lateComer(job);
  // Assigners and ties in an ordered function go by the order of arrival, which a further shuffle changes.
  const canDetour = edition.detour && !job.steps.some(({ op }) => op === 'assign' || op === 'ordered');
  const facts = factsOf(job);
  const neverEnds = ({ name }) =>
    job.sources.every((source) => source.kind === 'topic' || !facts[name].sources.includes(source.name));
  const detoured = canDetour && job.steps.find((step) => startsStage(step) && neverEnds(step));
  const steps = job.steps.map((step) => ({
    ...editedStep(step, edition),
    inputs: step.inputs.map((side) => side.filter((name) => name !== absent)),
    detour: step === detoured,
  }));
  const parts = [...job.sources.filter(({ name }) => name !== absent), ...steps];
  return edition.reordered ? reordered(parts) : parts;
}

export function detour(stream) {
  return stream.keyBy(({ key }) => key).process('detour', { processElement: (record, ctx) => ctx.collect(record) });
}

/** Stages that come and go at the side of a source. */
export function addExtras(job, streams, { extra, extraWindow }) {
  const source = job.sources.find(({ name }) => name !== lateComer(job));
  if (!extra) return;
  const keyed = streams[source.name].keyBy(({ key }) => key);
  keyed
    .process('extra', {
      state: { seen: h.aggregatingState(h.count()) },
      processElement({ id, key }, ctx) {
        ctx.state.seen.add(id);
        ctx.collect({ id, key, seen: ctx.state.seen.get(), life: extra });
      },
    })
    .sink('extra');
  if (source.time)
    keyed
      .window(h.tumbling(extraWindow ? 700 : 1000))
      .aggregate('extra-window', h.count(), (n) => ({ n }))
      .sink('extra-window');
}

/** Since it was last added, `extra` has had every record once. In each of its lives it has counted from 1. */
export function checkExtra(job, { written, outputOf, edition, extraSince }) {
  const out = outputOf('extra');
  const source = job.sources.find(({ name }) => name !== lateComer(job)).name;
  const ids = new Set(out.map(({ id }) => id));
  insist(ids.size === out.length, 'accounted for', () => 'extra repeats a record');
  for (const results of groupBy(out, ({ life, key }) => `${life} ${key}`).values())
    insist(
      results.every(({ seen }, at) => seen === at + 1),
      'state',
      () => `extra counted ${results.map(({ seen }) => seen)}`,
    );
  const due = written.filter((record) => record.source === source && !record.garbled && record.lastRead > extraSince);
  const missed = edition.extra ? due.find(({ id }) => !ids.has(id)) : undefined;
  insist(missed === undefined, 'accounted for', () => `extra lacks ${missed.id}`);
  const counted = outputOf('extra-window').reduce((sum, { n }) => sum + n, 0);
  insist(counted <= outputOf(source).length, 'accounted for', () => `extra-window counted ${counted}`);
}
