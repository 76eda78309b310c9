/**
 * What a stage's stored state depends on beyond its signature. Layouts of version 1 have none, so they are kept apart
 * from it, and only those that both sides have are compared.
 */

import { labelOf } from '../api/built-in.js';
import type { OperatorSpec } from '../api/specs.js';
import type { Plan } from './plan.js';
import { isSliced } from './plan.js';
import { statesOf } from './signature.js';

/** By what each describes, such as `the trigger of count`. */
export type Details = Readonly<Record<string, string>>;

/** Nothing that is stored depends on it yet, so it may become anything. */
const NONE = 'missing';

export function detailsOf(plan: Plan): Details {
  const entries = plan.stages.flatMap(({ name, root }) =>
    detailsOfOperator(root.node.spec).map(([what, value]) => [`the ${what} of ${name}`, value]),
  );
  return Object.fromEntries(entries);
}

function detailsOfOperator(spec: OperatorSpec): [what: string, value: string][] {
  // A higher version has `migrate`, which can convert any accumulator.
  const details = statesOf(spec).flatMap(([name, { aggregate, version }]): [string, string][] =>
    aggregate ? [[`aggregate of ${name} (version ${version})`, labelOf(aggregate.add)]] : [],
  );
  if (spec.kind === 'source' && spec.origin.kind === 'generator')
    details.push(['cursor', spec.origin.finite ? "fromData's" : "fromGenerator's"]);
  if (spec.kind !== 'window') return details;
  if (spec.trigger) details.push(['trigger', labelOf(spec.trigger.onElement)]);
  details.push(['size', spec.keepLast === undefined ? 'all records' : `the last ${spec.keepLast} records`]);
  // With `keepLast` the records are stored, and aggregated only at each firing.
  if (spec.aggregate && spec.keepLast === undefined) details.push(['aggregate', labelOf(spec.aggregate.add)]);
  if (isSliced(spec) && spec.aggregate?.orderFree) details.push(['merge', 'needed for stored slices']);
  else if (isSliced(spec) && spec.aggregate?.merge === undefined) details.push(['merge', NONE]);
  return details;
}

export function changedDetails(stored: Details, next: Details): string[] {
  return Object.entries(next)
    .filter(([what, value]) => Object.hasOwn(stored, what) && stored[what] !== value && stored[what] !== NONE)
    .map(([what, value]) => `${what} was ${stored[what]}; it is now ${value}`);
}
