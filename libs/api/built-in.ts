/**
 * Says which of Headrace's own triggers and aggregates something is, so that an upgrade can tell when stored state would
 * be misread. The label is on the function that makes the state, so it follows that through a spread and no further.
 */
const LABEL = Symbol.for('headrace.label');

export const OWN = 'your own';

export function labelled<F extends object>(label: string, fn: F): F {
  return Object.assign(fn, { [LABEL]: label });
}

export function labelOf(fn: object): string {
  return (fn as { [LABEL]?: string })[LABEL] ?? OWN;
}
