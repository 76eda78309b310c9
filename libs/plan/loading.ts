/** Which sources wait for which to be loaded, and where a job has a race for want of that. */

import type { Plan, Stage } from './plan.js';
import { sourcesOf } from './sources.js';

export interface Load {
  /** The sources that wait for it. */
  readonly waiting: ReadonlySet<string>;
  /** Those that its records pass through up to where it meets any of them, itself first and each after its inputs. */
  readonly stages: readonly string[];
}

/** By each source with `loadFirst`. Two such sources wait for each other only where one is looked up in the other. */
export function loadsOf(plan: Plan): Map<string, Load> {
  const sources = sourcesOf(plan);
  const loads = new Map(
    plan.stages
      .filter(({ source }) => source?.loadFirst)
      .map(({ name }) => [name, { waiting: new Set<string>(), stages: [] as string[] }]),
  );
  const follows = (source: string, load: string): boolean =>
    source === load || [...(loads.get(load)?.waiting ?? [])].some((next) => follows(source, next));
  const feeds = (source: string, { inputs }: Stage, side: number): boolean =>
    inputs.some((edge) => edge.side === side && sources.get(edge.from)?.has(source));
  for (const [name, load] of loads) {
    const needed = new Set([name]);
    for (const stage of plan.stages.toReversed().filter((each) => sources.get(each.name)?.has(name))) {
      const { spec } = stage.root.node;
      const looksUp = spec.kind === 'process' && spec.role?.startsWith('lookup') && feeds(name, stage, 1);
      const waits = (other: string): boolean =>
        !loads.has(other) || (looksUp === true && feeds(other, stage, 0) && !follows(name, other));
      const others = [...(sources.get(stage.name) as Set<string>)].filter(waits);
      for (const other of others) load.waiting.add(other);
      if ((others.length > 0 && stage.inputs.length > 1) || stage.edges.some(({ to }) => needed.has(to)))
        needed.add(stage.name);
    }
    load.stages.push(...plan.stages.flatMap((stage) => (needed.has(stage.name) ? stage.name : [])));
  }
  return loads;
}

/**
 * Says where one input seems to be reference data for another, with nothing to make it come first. In a test or on files it
 * does come first, and on Kafka it need not.
 */
export function racesOf(plan: Plan): string[] {
  const sources = sourcesOf(plan);
  const specOf = (name: string): Stage['source'] => plan.stages.find((stage) => stage.name === name)?.source;
  return plan.stages.flatMap(({ name, root, inputs }) => {
    const { spec } = root.node;
    if (spec.kind !== 'process' || spec.ordered || spec.history !== undefined || !(spec.keyed || spec.broadcastState))
      return [];
    const sides = [0, 1].map((side) => [
      ...new Set(inputs.flatMap((edge) => (edge.side === side ? [...(sources.get(edge.from) as Set<string>)] : []))),
    ]);
    const own = sides.map((side, at) => side.filter((source) => !sides[1 - at].includes(source)));
    if (spec.role?.startsWith('join') || own.some((side) => side.length === 0)) return [];
    const isSecond = spec.broadcastState !== undefined || spec.role === 'lookup';
    const data = isSecond ? 1 : [1, 0].find((side) => inputs.some((edge) => edge.side === side && !edge.timed));
    if (
      data === undefined ||
      (isSecond ? own[1] : own.flat()).some((source) => specOf(source)?.loadFirst !== undefined)
    )
      return [];
    const [early, late] = [own[data].join(' and '), own[1 - data].join(' and ')];
    return `On Kafka, ${name} can get records of ${late} before those that ${early} already has, which files and tests do not show. If ${early} must come first, set loadFirst: true on it, and otherwise loadFirst: false.`;
  });
}
