/** A signature is the part of a plan that stored frames and rows depend on. The layout keeps it. */

import type { OperatorSpec } from '../api/specs.js';
import { eagerAggregate } from '../api/specs.js';
import type { StateSpec, StateSpecs } from '../api/state.js';
import type { Edge, Plan, Stage } from './plan.js';

export interface StageSignature {
  /** What the stage's first operator keeps. Stateless operators are all alike. */
  readonly operator: string;
  readonly inputs: readonly string[];
  readonly state: Readonly<Record<string, { readonly kind: string; readonly version: number }>>;
}

export type Signature = Readonly<Record<string, StageSignature>>;

/** What follows the kind of a state. */
export function ttlOf({ ttl, timeDomain }: StateSpec): string {
  return ttl === undefined ? '' : ` with a ttl${timeDomain === 'event' ? ' in event time' : ''}`;
}

export function hasEventTtl(spec: OperatorSpec): boolean {
  return statesOf(spec).some(([, { timeDomain }]) => timeDomain === 'event');
}

export function signatureOf(plan: Plan): Signature {
  return Object.fromEntries(plan.stages.map((stage) => [stage.name, stageSignature(stage)]));
}

export function stageSignature(stage: Stage): StageSignature {
  const { spec } = stage.root.node;
  const inputs = stage.inputs.map((edge) => inputOf(edge));
  const state = statesOf(spec).map(([name, each]) => [name, { kind: each.kind + ttlOf(each), version: each.version }]);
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
  if (spec.kind === 'source') return spec.table ? 'table' : `${spec.origin.kind} source`;
  if (spec.kind === 'intervalJoin') {
    return `interval join from ${spec.lower} to ${spec.upper} ms, outer ${spec.outer.join('/')}`;
  }
  if (spec.kind === 'process' && spec.role !== undefined) return spec.role;
  if (spec.kind === 'process' && (spec.keyed || spec.broadcastState))
    return spec.ordered ? 'ordered process' : 'process';
  if (spec.kind !== 'window') return 'stateless';
  const contents = eagerAggregate(spec) ? 'an accumulator' : spec.evictor ? 'records with their times' : 'records';
  const assigner = Object.entries(spec.assigner).flatMap(([name, value]) =>
    typeof value === 'function' ? [] : `${name} ${value}`,
  );
  const trigger = spec.trigger === undefined ? 'default' : 'own';
  return `window of ${contents} (${assigner.join(', ')}, lateness ${spec.allowedLateness}, ${trigger} trigger)`;
}

/** What an edge is known by, whatever its place in the code. `from` is what its sender was called. */
export function inputOf(edge: Edge, from: string = edge.from): string {
  return `${from} (side ${edge.side + 1}, ${edge.route.kind}${edge.timed ? '' : ', no timestamps'})`;
}

export interface StoredInput extends Pick<Edge, 'from' | 'timed'> {
  readonly side: number;
  readonly route: string;
}

export function parseInput(input: string): StoredInput {
  const [, from, side, route, untimed] = /^(\S+) \(side (\d), (\w+)(, no timestamps)?\)$/.exec(input) as string[];
  return { from, side: Number(side) - 1, route, timed: untimed === undefined };
}

/** For each of `wanted`, its place in `stored`. Equal ones are paired in their order. */
export function placesIn(stored: readonly string[], wanted: readonly string[]): (number | undefined)[] {
  const free: (string | undefined)[] = [...stored];
  return wanted.map((input) => {
    const place = free.indexOf(input);
    if (place < 0) return undefined;
    free[place] = undefined;
    return place;
  });
}

export function isSource({ inputs }: StageSignature): boolean {
  return inputs.length === 0;
}

export function readsTopic({ operator }: StageSignature): boolean {
  return operator === 'topic source' || operator === 'table';
}

/** True for a stage that always has one task. */
export function isSingle(stage: StageSignature): boolean {
  return isSource(stage) ? !readsTopic(stage) : parseInput(stage.inputs[0]).route === 'single';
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
