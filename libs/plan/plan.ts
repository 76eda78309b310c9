import type { Node, Route } from '../api/graph.js';
import type { OnError } from '../api/on-error.js';
import type { SinkSpec, SourceSpec, TopicOrigin, WindowSpec } from '../api/specs.js';

export const DEAD_LETTERS = 'dead-letters';

export interface Plan {
  readonly job: string;
  /** Sources first, and each stage after those that feed it. */
  readonly stages: readonly Stage[];
  /** Every output's name, the dead letters last. */
  readonly outputs: readonly string[];
  /** For the operators that do not say themselves. */
  readonly onError: OnError;
  readonly maxErrorShare: number;
}

/** A source or an operator that follows a shuffle, with everything that chains after it. */
export interface Stage {
  readonly name: string;
  readonly root: Step;
  readonly source: SourceSpec | undefined;
  readonly inputs: Edge[];
  readonly edges: Edge[];
  /** The names of the job outputs that it writes. */
  readonly outputs: Set<string>;
  /** True for a stage that always has one task. */
  readonly single: boolean;
}

export interface Step {
  readonly node: Node;
  readonly next: Branch[];
  /** Whether watermarks come out of it. */
  readonly timed: boolean;
}

export type Branch = { readonly tag: string | undefined } & ({ readonly step: Step } | { readonly edge: Edge });

/** A stream from one stage into another's topic. */
export interface Edge {
  readonly from: string;
  readonly to: string;
  /** Its number among the edges between these two stages. Entries in frames carry it. */
  readonly number: number;
  readonly side: 0 | 1;
  readonly route: Route;
  /** An edge without timestamps never holds event time back. */
  readonly timed: boolean;
  /** True if its watermarks come from `assignTimestampsAndWatermarks` in the sender's own chain. */
  readonly ownTime: boolean;
  /** True if anything before it has `idleAfter`. */
  readonly canIdle: boolean;
  /** True if the sender confirms along it that it is caught up, for its own sake or a later stage's. */
  leased: boolean;
  /** True if a record of one partition can also reach the stage in another way. */
  sharesSource: boolean;
  /** True if each task of the sender can go idle by itself, and not only with the inputs that they share. */
  readonly idlesAlone: boolean;
  /** The window whose aggregate the sender may start on. */
  readonly preAggregate: WindowSpec | undefined;
}

/** What a failure on an edge is blamed on. */
export function nameOfEdge({ route, to }: Edge): string {
  return `${route.kind === 'key' ? 'keyBy' : 'the shuffle'} into ${to}`;
}

export function stepsOf(step: Step): Step[] {
  return [step, ...step.next.flatMap((branch) => ('step' in branch ? stepsOf(branch.step) : []))];
}

/** Whether a call that throws in this operator, or in a key selector before it, is set aside. */
export function setsAside(plan: Pick<Plan, 'onError'>, { onError }: Node): boolean {
  return (onError ?? plan.onError) === 'dead-letter';
}

export function sinksOf(plan: Plan, output: string): SinkSpec[] {
  const specs = plan.stages.flatMap(({ root }) => stepsOf(root)).map(({ node }) => node.spec);
  return specs.filter((spec): spec is SinkSpec => spec.kind === 'sink' && spec.output === output);
}

/** Such an output's values alone would not say what a tombstone deletes, so wherever it is shown, its keys are too. */
export function showsKeys(plan: Plan, output: string): boolean {
  return sinksOf(plan, output).some(({ key, value }) => key !== undefined && value !== undefined);
}

export function topicSources(plan: Plan): Stage[] {
  return plan.stages.filter((stage) => stage.source?.origin.kind === 'topic');
}

/** How one of `topicSources` reads its topic. */
export function topicOrigin(stage: Stage): TopicOrigin {
  return stage.source?.origin as TopicOrigin;
}

/** The sources with timestamps that feed a stage which `source` feeds too, itself included if it feeds any. */
export function companionsOf(plan: Plan, source: string): Set<string> {
  const feeding = new Map<string, Set<string>>();
  const companions = new Set<string>();
  for (const stage of plan.stages) {
    const upstream = stage.inputs.flatMap((edge) => (edge.timed ? [...(feeding.get(edge.from) as Set<string>)] : []));
    feeding.set(stage.name, new Set(stage.source?.time ? [stage.name] : upstream));
    if (upstream.includes(source)) for (const name of upstream) companions.add(name);
  }
  return companions;
}

/** With fewer windows for each record, adding it to each is as cheap. */
const MIN_OVERLAP = 8;

/** Whether a window operator holds each record once, in a slice of time, in place of in each of its windows. */
export function isSliced({ assigner, trigger, evictor }: WindowSpec): boolean {
  return (
    assigner.kind === 'sliding' && (trigger ?? evictor) === undefined && assigner.size > MIN_OVERLAP * assigner.slide
  );
}

/** The names of the job's `sinkTo` steps. */
export function writerNames({ stages }: Plan): string[] {
  return stages.flatMap(({ root: { node } }) => (node.spec.kind === 'sinkTo' ? node.name : []));
}
