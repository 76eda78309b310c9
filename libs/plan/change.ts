/**
 * What becomes of each stage when a job's code takes the place of what is stored. Stages and states are matched by name,
 * or by the name that they give as `formerly`. Whatever cannot go on is a loss, which needs the user's consent.
 */

import type { Details } from './details.js';
import type { Edge, Plan, Stage } from './plan.js';
import {
  inputOf,
  isSingle,
  isSource,
  placesIn,
  type Signature,
  type StageSignature,
  stageSignature,
} from './signature.js';
import { sourcesOf } from './sources.js';
import { compareState, type StateChange } from './state-change.js';

/** A deployed job, or a savepoint. */
export interface Stored {
  readonly signature: Signature;
  readonly details?: Details;
}

export interface StageChange extends StateChange {
  readonly stage: Stage;
  /** The stored stage that it goes on from, or undefined if it starts with nothing. */
  readonly was: string | undefined;
  /** For each of its inputs, the place among the stored stage's, or undefined for a new one. */
  readonly inputs: readonly (number | undefined)[];
}

export interface Change {
  /** In the plan's order. */
  readonly stages: readonly StageChange[];
  /** The stored stages that no stage goes on from, each with the reason. */
  readonly removed: ReadonlyMap<string, string>;
}

/** Why a stage cannot go on from the stored one, for a reason that no signature shows. */
export type Obstacle = (stage: Stage, was: string) => string | undefined;

/** A stage has only the rows of a table that it has been sent, so for a new one to have them all, the table is read again. */
export function compare(stored: Stored, plan: Plan, obstacle?: Obstacle): Change {
  const first = matchStages(stored, plan, obstacle);
  const sources = sourcesOf(plan);
  const lacksRows = ({ stage, rows, inputs }: StageChange, table: string): boolean =>
    stage.inputs.some(
      (edge, at) =>
        (rows === 'dropped' || inputs[at] === undefined) &&
        takesRows(stage, edge) &&
        sources.get(edge.from)?.has(table),
    );
  return matchStages(stored, plan, (stage, was) => {
    const lacking = stage.source?.table && first.stages.find((change) => lacksRows(change, stage.name));
    return (
      obstacle?.(stage, was) ??
      (lacking && `table ${was} must be read again from its start, so that ${lacking.stage.name} has its rows`)
    );
  });
}

function matchStages(stored: Stored, plan: Plan, obstacle?: Obstacle): Change {
  const formerNames = matchNames(stored.signature, plan);
  const removed = new Map(Object.keys(stored.signature).map((name) => [name, `stage ${name} is gone or renamed`]));
  const continued = new Map<string, string>();
  const stages = plan.stages.map((stage): StageChange => {
    const was = formerNames.get(stage.name);
    const why = was && (otherKind(stored, was, stage) ?? obstacle?.(stage, was));
    if (was === undefined || why !== undefined) {
      if (why) removed.set(was as string, why);
      const inputs = stage.inputs.map(() => undefined);
      return { stage, was: undefined, inputs, changes: [`stage ${stage.name} is new`], losses: [], states: new Map() };
    }
    removed.delete(was);
    continued.set(stage.name, was);
    const before = stored.signature[was].inputs;
    const wanted = stage.inputs.map((edge) => inputOf(edge, continued.get(edge.from) ?? ''));
    const inputs = placesIn(before, wanted);
    const state = compareState(stored, was, stage, continued);
    const anew = stage.inputs.flatMap((edge, at) => (inputs[at] === undefined ? inputOf(edge) : []));
    const changes = [
      ...(was === stage.name ? [] : [`stage ${was} is now called ${stage.name}`]),
      ...anew.map((input) => `${stage.name} now reads ${before.includes(input) ? 'a new ' : ''}${input}`),
      ...before.flatMap((input, at) =>
        inputs.includes(at) || anew.includes(input) ? [] : `${stage.name} no longer reads ${input}`,
      ),
      ...state.changes,
    ];
    return { ...state, stage, was, inputs, changes };
  });
  return { stages, removed };
}

function takesRows({ root }: Stage, { side }: Edge): boolean {
  const { role } = root.node.spec as { role?: string };
  return role !== undefined && (side === 1 || !role.startsWith('lookup'));
}

/** By stage, what would be lost of those that `drop` does not name. */
export function unconsented({ stages, removed }: Change, drop: readonly string[]): Map<string, readonly string[]> {
  const losing = stages.filter(
    ({ stage, was, losses }) => losses.length > 0 && !drop.includes(stage.name) && !drop.includes(was as string),
  );
  return new Map([
    ...[...removed].flatMap(([name, why]): [string, string[]][] => (drop.includes(name) ? [] : [[name, [why]]])),
    ...losing.map(({ stage, losses }): [string, readonly string[]] => [stage.name, losses]),
  ]);
}

/** A hook that is run again finds its change made, so this is no error. */
export function idleDrops(change: Change, drop: readonly string[] = []): string[] {
  return drop
    .filter((name) => unconsented(change, [name]).size === unconsented(change, []).size)
    .map((name) => `--drop ${name} has no effect, since this change takes no state from such a stage.`);
}

/** Where streams meet in no operator with a name, the stage's name follows the order of the code. */
const MADE_UP = /^(union|connect)(-\d+)?$/;

/** By each stage's name, the stored stage that stands for it. */
function matchNames(stored: Signature, { stages }: Plan): Map<string, string> {
  const free = new Set(Object.keys(stored));
  const matched = new Map<string, string>();
  const match = ({ name }: Stage, was: string | undefined): void => {
    if (!matched.has(name) && was !== undefined && free.delete(was)) matched.set(name, was);
  };
  const named = stages.filter(({ root }) => root.node.named);
  for (const stage of named) if (!Object.hasOwn(stored, stage.name)) match(stage, stage.root.node.formerly);
  for (const stage of named) match(stage, stage.name);
  const unnamed = stages.filter(({ root }) => !root.node.named);
  for (const stage of unnamed) {
    const inputs = stage.inputs.map((edge) => inputOf(edge, matched.get(edge.from) ?? edge.from)).sort();
    const isAlike = (name: string): boolean =>
      free.has(name) && MADE_UP.test(name) && stored[name].inputs.toSorted().join() === inputs.join();
    match(stage, [stage.name, ...free].find(isAlike));
  }
  for (const stage of unnamed) match(stage, stage.name);
  return matched;
}

/** Such a stage has other tasks or another input, so not even its place in its input can be kept. */
function otherKind(stored: Stored, was: string, stage: Stage): string | undefined {
  const [before, now] = [stored.signature[was], stageSignature(stage)];
  const kindOf = (signature: StageSignature): string =>
    isSource(signature) ? `a ${signature.operator}` : `a stage of ${isSingle(signature) ? 'one task' : 'many tasks'}`;
  if (kindOf(before) !== kindOf(now)) return `${was} was ${kindOf(before)}; it is now ${kindOf(now)}`;
  return isSource(now) ? compareState(stored, was, stage, new Map()).losses[0] : undefined;
}
