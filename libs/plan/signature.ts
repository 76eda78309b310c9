/** A signature is the part of a plan that stored frames and rows depend on. The layout keeps it. */

import type { OperatorSpec } from '../api/specs.js';
import type { StateSpec, StateSpecs } from '../api/state.js';
import type { Plan, Stage } from './plan.js';

export interface StageSignature {
  /** What the stage's first operator keeps. Stateless operators are all alike. */
  readonly operator: string;
  readonly inputs: readonly string[];
  readonly state: Readonly<Record<string, { readonly kind: string; readonly version: number }>>;
}

export type Signature = Readonly<Record<string, StageSignature>>;

export function signatureOf(plan: Plan): Signature {
  return Object.fromEntries(plan.stages.map((stage) => [stage.name, stageSignature(stage)]));
}

function stageSignature(stage: Stage): StageSignature {
  const { spec } = stage.root.node;
  const inputs = stage.inputs.map(
    (edge) => `${edge.from} (side ${edge.side + 1}, ${edge.route.kind}${edge.timed ? '' : ', no timestamps'})`,
  );
  const state = statesOf(spec).map(([name, { kind, ttl, version }]) => [
    name,
    { kind: ttl === undefined ? kind : `${kind} with a ttl`, version },
  ]);
  return { operator: describeOperator(spec), inputs, state: Object.fromEntries(state) };
}

/** All that an operator declares, by names such as `window state seen`. */
export function statesOf(spec: OperatorSpec): [name: string, spec: StateSpec][] {
  const groups: [string, StateSpecs | undefined][] = [
    ['state', 'state' in spec ? spec.state : undefined],
    ['window state', 'windowState' in spec ? spec.windowState : undefined],
    ['broadcast state', 'broadcastState' in spec ? spec.broadcastState : undefined],
  ];
  return groups.flatMap(([group, specs]) =>
    Object.entries(specs ?? {}).map(([name, state]): [string, StateSpec] => [`${group} ${name}`, state]),
  );
}

function describeOperator(spec: OperatorSpec): string {
  if (spec.kind === 'source') return `${spec.origin.kind} source`;
  if (spec.kind === 'intervalJoin') {
    return `interval join from ${spec.lower} to ${spec.upper} ms, outer ${spec.outer.join('/')}`;
  }
  if (spec.kind === 'process' && (spec.keyed || spec.broadcastState))
    return spec.ordered ? 'ordered process' : 'process';
  if (spec.kind !== 'window') return 'stateless';
  const contents = spec.aggregate && spec.keepLast === undefined ? 'an accumulator' : 'records';
  const assigner = Object.entries(spec.assigner).map((entry) => entry.join(' '));
  const trigger = spec.trigger === undefined ? 'default' : 'own';
  return `window of ${contents} (${assigner.join(', ')}, lateness ${spec.allowedLateness}, ${trigger} trigger)`;
}

/** What running `next` on the topics and state of `stored` would orphan or misread. */
export function conflicts(stored: Signature, next: Signature): string[] {
  const found = Object.keys(next)
    .filter((name) => !Object.hasOwn(stored, name))
    .map((name) => `stage ${name} is new`);
  for (const [name, was] of Object.entries(stored)) {
    const now = Object.hasOwn(next, name) ? next[name] : undefined;
    if (now === undefined) {
      found.push(`stage ${name} is gone or renamed`);
      continue;
    }
    if (now.operator !== was.operator) found.push(`${name} was: ${was.operator}; it is now: ${now.operator}`);
    if (now.inputs.join() !== was.inputs.join()) {
      found.push(`${name} read ${was.inputs.join(' and ')}; it now reads ${now.inputs.join(' and ')}`);
    }
    for (const [state, { kind }] of Object.entries(was.state)) {
      if (now.state[state] === undefined) found.push(`${state} of ${name} is gone or renamed`);
      else if (now.state[state].kind !== kind)
        found.push(`${state} of ${name} was ${kind}; it is now ${now.state[state].kind}`);
    }
  }
  return [...found, ...olderState(stored, next)];
}

/** State that `next` declares at a lower version than has been stored. */
export function olderState(stored: Signature, next: Signature): string[] {
  return Object.entries(stored).flatMap(([name, was]) =>
    Object.entries(was.state)
      .filter(([state, { version }]) => next[name]?.state[state]?.version < version)
      .map(
        ([state, { version }]) =>
          `${state} of ${name} is stored at version ${version}, which is newer than this code's`,
      ),
  );
}
