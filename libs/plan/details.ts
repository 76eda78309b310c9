/**
 * What a stage's stored state depends on beyond its signature. Layouts of version 1 have none, so they are kept apart
 * from it, and only those that both sides have are compared.
 */
import { labelOf } from '../api/built-in.js';
import type { OperatorSpec } from '../api/specs.js';
import type { Plan } from './plan.js';
import { statesOf } from './signature.js';

/** By what each describes, such as `the trigger of count`. */
export type Details = Readonly<Record<string, string>>;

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
  return details;
}

export function changedDetails(stored: Details, next: Details): string[] {
  return Object.entries(next)
    .filter(([what, value]) => Object.hasOwn(stored, what) && stored[what] !== value)
    .map(([what, value]) => `${what} was ${stored[what]}; it is now ${value}`);
}
