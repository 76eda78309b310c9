/** What becomes of one stage's keys, timers and broadcast state under new code. */
import type { StateSpec } from '../api/state.js';
import type { Stored } from './change.js';
import { changedDetails, detailsOfState, ownDetails } from './details.js';
import type { Stage } from './plan.js';
import { parseInput, type StageSignature, stageSignature, statesOf, ttlOf } from './signature.js';

export interface KeptState {
  /** With its group, as in `window state seen`. */
  readonly name: string;
  readonly spec: StateSpec;
  /** The clock of the TTL that it had, if any. */
  readonly hadTtl: 'event' | 'processing' | undefined;
}

export interface StateChange {
  /** What differs and loses nothing. */
  readonly changes: readonly string[];
  readonly losses: readonly string[];
  /** How many of the losses are only states that the code does not declare. */
  readonly undeclared?: number;
  /** By stored name, the declared states that go on. */
  readonly states: ReadonlyMap<string, KeptState>;
  /** Undefined if its rows can be read as they are. */
  readonly rows?: 'converted' | 'dropped';
  /** The `allowedLateness` that its windows had, if that was another. */
  readonly lateness?: number;
}

const LATENESS = /lateness (\d+)/;

/** `formerNames` has the stored name of each stage before it that goes on. */
export function compareState(
  stored: Stored,
  was: string,
  stage: Stage,
  formerNames: ReadonlyMap<string, string>,
): StateChange {
  const [before, now] = [stored.signature[was], stageSignature(stage)];
  const { spec } = stage.root.node;
  const operators = `${stage.name} was: ${before.operator}; it is now: ${now.operator}`;
  if (before.operator === 'stateless')
    return { changes: now.operator === before.operator ? [] : [operators], losses: [], states: new Map() };
  const losses =
    before.operator.replace(LATENESS, '') === now.operator.replace(LATENESS, '')
      ? [...changedDetails(stored.details ?? {}, was, ownDetails(spec)), ...changedSides(before, stage, formerNames)]
      : [operators];
  if (losses.length > 0) return { changes: [], losses, states: new Map(), rows: 'dropped' };

  const declared = compareDeclared(stored, was, stage);
  // The keys of a stage with broadcast state have rows of another kind.
  const otherRows = hasBroadcast(before) !== hasBroadcast(now);
  const rows = declared.changes.length + declared.losses.length > 0 || otherRows ? 'converted' : undefined;
  if (spec.kind !== 'window' || before.operator === now.operator) return { ...declared, rows };
  const lateness = Number(LATENESS.exec(before.operator)?.[1]);
  const change = `allowedLateness of ${stage.name} was ${lateness} ms; it is now ${spec.allowedLateness} ms`;
  return { ...declared, changes: [...declared.changes, change], rows, lateness };
}

function hasBroadcast({ inputs }: StageSignature): boolean {
  return inputs.some((input) => parseInput(input).route === 'broadcast');
}

/** Joins and ordered functions store each record with its side. */
function changedSides(before: StageSignature, stage: Stage, formerNames: ReadonlyMap<string, string>): string[] {
  const old = before.inputs.map(parseInput);
  if (old[0]?.route !== stage.inputs[0]?.route.kind) return [`${stage.name} has other keys`];
  if (before.operator === 'process') return [];
  const hadSide = (side: number, from?: string): boolean =>
    old.some((input) => input.side === side && (from === undefined || input.from === from));
  const hasSide = (side: number, from?: string): boolean =>
    stage.inputs.some((edge) => edge.side === side && (from === undefined || formerNames.get(edge.from) === from));
  const swapped = old.some(
    ({ from, side }) => !hasSide(side, from) && hasSide(1 - side, from) && !hadSide(1 - side, from),
  );
  const gains = !hadSide(1) && hasSide(1) && stage.root.node.spec.kind === 'window';
  return swapped || gains || (hadSide(1) && !hasSide(1)) ? [`the inputs of ${stage.name} have changed sides`] : [];
}

function compareDeclared(stored: Stored, was: string, stage: Stage): Omit<StateChange, 'rows' | 'lateness'> {
  const before = stored.signature[was].state;
  const declared = statesOf(stage.root.node.spec);
  const heirOf = (old: string): (typeof declared)[number] | undefined =>
    declared.find(
      ([name, { formerly }]) => !Object.hasOwn(before, name) && name.replace(/\S+$/, formerly ?? '') === old,
    ) ?? declared.find(([name]) => name === old);
  const found = {
    changes: [] as string[],
    losses: [] as string[],
    undeclared: 0,
    states: new Map<string, KeptState>(),
  };
  for (const [old, { kind, version }] of Object.entries(before)) {
    const heir = heirOf(old);
    const what = `${old} of ${stage.name}`;
    if (heir === undefined) {
      found.undeclared++;
      found.losses.push(`${what} is gone or renamed`);
      continue;
    }
    const [name, spec] = heir;
    const [bareKind] = kind.split(' ');
    const hadTtl = kind === bareKind ? undefined : kind.endsWith('event time') ? 'event' : 'processing';
    const losses = changedDetails(stored.details ?? {}, was, detailsOfState(old, spec));
    if (bareKind !== spec.kind) losses.push(`${what} was ${kind}; it is now ${spec.kind}`);
    if (spec.version < version) losses.push(`${what} is stored at version ${version}, by a newer version of this job`);
    found.losses.push(...losses);
    if (losses.length > 0) continue;
    found.states.set(old, { name, spec, hadTtl });
    if (name !== old) found.changes.push(`${what} is now called ${name.split(' ').at(-1)}`);
    if (kind !== spec.kind + ttlOf(spec))
      found.changes.push(`${what} was ${kind}; it is now ${spec.kind + ttlOf(spec)}`);
  }
  return found;
}
