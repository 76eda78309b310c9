/**
 * What a stage's stored state depends on beyond its signature. Layouts of version 1 have none, so they are kept apart
 * from it, and only those that both sides have are compared.
 */

import { labelOf } from '../api/built-in.js';
import type { OperatorSpec } from '../api/specs.js';
import { eagerAggregate } from '../api/specs.js';
import type { StateSpec } from '../api/state.js';
import type { Plan } from './plan.js';
import { isSliced } from './plan.js';
import { statesOf } from './signature.js';

/** By what each describes, such as `the trigger of count`. */
export type Details = Readonly<Record<string, string>>;

type Detail = [what: string, value: string];

/** Nothing that is stored depends on it yet, so it may become anything. */
const NONE = 'missing';

export function detailsOf(plan: Pick<Plan, 'stages'>): Details {
  const entries = plan.stages.flatMap(({ name, root }) =>
    detailsOfOperator(root.node.spec).map(([what, value]) => [detailKey(what, name), value]),
  );
  return Object.fromEntries(entries);
}

function detailsOfOperator(spec: OperatorSpec): Detail[] {
  return [...statesOf(spec).flatMap(([name, state]) => detailsOfState(name, state)), ...ownDetails(spec)];
}

/** A higher version has `migrate`, which can convert any accumulator. */
export function detailsOfState(name: string, { aggregate, version }: StateSpec): Detail[] {
  return aggregate ? [[`aggregate of ${name} (version ${version})`, labelOf(aggregate.add)]] : [];
}

/** Those of an operator that are not of a declared state. */
export function ownDetails(spec: OperatorSpec): Detail[] {
  const details: Detail[] = [];
  if (spec.kind === 'source' && spec.origin.kind === 'generator')
    details.push(['cursor', spec.origin.finite ? "fromData's" : "fromGenerator's"]);
  if (spec.kind !== 'window') return details;
  if (spec.trigger) details.push(['trigger', labelOf(spec.trigger.onElement)]);
  details.push(['size', spec.keepLast === undefined ? 'all records' : `the last ${spec.keepLast} records`]);
  const eager = eagerAggregate(spec);
  if (eager) details.push(['aggregate', labelOf(eager.add)]);
  if (isSliced(spec) && spec.aggregate?.orderFree) details.push(['merge', 'needed for stored slices']);
  else if (isSliced(spec) && spec.aggregate?.merge === undefined) details.push(['merge', NONE]);
  return details;
}

function detailKey(what: string, stage: string): string {
  return `the ${what} of ${stage}`;
}

/** How `next` differs from what is stored for the stage that was called `was`. */
export function changedDetails(stored: Details, was: string, next: readonly Detail[]): string[] {
  return next.flatMap(([what, value]) => {
    const before = stored[detailKey(what, was)] ?? NONE;
    return before === value || before === NONE ? [] : `${detailKey(what, was)} was ${before}; it is now ${value}`;
  });
}

/** Slices that were summed go on needing `merge`, whatever the code says later. */
export function lastingDetails(stored: Details, was: string, name: string): Details {
  const merge = stored[detailKey('merge', was)];
  return merge === undefined ? {} : { [detailKey('merge', name)]: merge };
}
