/** Cuts a job at each repartition and wherever streams meet, and chains everything else. */

import { COUNT } from '../api/aggregate.js';
import { labelOf } from '../api/built-in.js';
import type { Link, Node } from '../api/graph.js';
import type { Job } from '../api/job.js';
import type { JobOptions } from '../api/on-error.js';
import type { OperatorSpec, TimeSpec, WindowSpec } from '../api/specs.js';
import { eagerAggregate } from '../api/specs.js';
import { JobError } from '../errors/job-error.js';
import { planLeases } from './leases.js';
import { DEAD_LETTERS, type Edge, type Plan, type Stage, type Step, setsAside } from './plan.js';
import { hasEventTtl } from './signature.js';

/** An entry names its edge in one byte. */
const MAX_EDGES = 255;

interface Placed {
  readonly stage: Stage;
  readonly step: Step;
  /** Whether watermarks come out of the node, and whether anything before it can go idle. */
  readonly timed: boolean;
  readonly canIdle: boolean;
  readonly idlesAlone: boolean;
  readonly ownTime: boolean;
}

const NO_TIME = { timed: false, canIdle: false, idlesAlone: false, ownTime: false };

const MAX_ERROR_SHARE = 0.1;

/** `flags` override the job's own options. */
export function planJob(job: Job, flags: JobOptions = {}): Plan {
  const onError = flags.onError ?? job.options?.onError ?? 'stop';
  const maxErrorShare = flags.maxErrorShare ?? job.options?.maxErrorShare ?? MAX_ERROR_SHARE;
  const nodes = [...job.graph.nodes, ...unconsumedSideOutputs(job.graph.nodes)];
  if (!nodes.some(({ spec }) => ['sink', 'sinkTo', 'print'].includes(spec.kind))) {
    throw new JobError(
      `Job ${job.name} has no output. End a stream with .sink(name), .sinkTo(name, writer) or .print().`,
    );
  }
  const names = new Set(nodes.filter((node) => node.named).map((node) => node.name));
  const placed = new Map<Node, Placed>();
  const stages: Stage[] = [];

  for (const node of nodes) {
    const before = node.inputs.map((link) => ({ ...(placed.get(link.from) as Placed), ...(link.untimed && NO_TIME) }));
    const time = timeOf(node.spec);
    const step: Step = { node, next: [], timed: time !== undefined || before.some(({ timed }) => timed) };
    checkEventTime(node, before);
    let stage: Stage;
    if (node.inputs.length === 1 && node.inputs[0].route.kind === 'forward') {
      stage = before[0].stage;
      before[0].step.next.push({ tag: node.inputs[0].tag, step });
    } else {
      stage = newStage(node.named ? node.name : freeName(node, names), step);
      stages.push(stage);
      const preAggregate = before.some(({ canIdle }) => canIdle)
        ? undefined
        : preAggregated(node.spec, setsAside({ onError }, node));
      for (const [at, link] of node.inputs.entries()) addEdge(before[at], link, stage, preAggregate);
    }
    if (node.spec.kind === 'sink') stage.outputs.add(node.spec.output);
    const idles = time !== undefined && time.idleAfter < Infinity;
    placed.set(node, {
      stage,
      step,
      timed: step.timed,
      canIdle: idles || before.some(({ canIdle }) => canIdle),
      idlesAlone: idles || stage.source !== undefined || (stage.root !== step && before[0].idlesAlone),
      ownTime: node.spec.kind === 'watermarks' || (stage.root !== step && before[0].ownTime),
    });
  }

  const outputs = new Set(stages.flatMap((stage) => [...stage.outputs]));
  if (outputs.has(DEAD_LETTERS))
    throw new JobError(`The output name ${DEAD_LETTERS} is kept for records that could not be read.`);
  const ordered = [...stages.filter((stage) => stage.source), ...stages.filter((stage) => !stage.source)];
  planLeases(ordered);
  return { job: job.name, stages: ordered, outputs: [...outputs, DEAD_LETTERS], onError, maxErrorShare };
}

/** A side output that the job does not take up becomes an output of its own name. */
function unconsumedSideOutputs(nodes: readonly Node[]): Node[] {
  const links = nodes.flatMap((node) => node.inputs);
  return nodes.flatMap((from) =>
    [...from.sideOutputs]
      .filter((tag) => !links.some((link) => link.from === from && link.tag === tag))
      .map((tag): Node => {
        const inputs: Link[] = [{ from, tag, route: { kind: 'forward' }, side: 0 }];
        return {
          name: `sink ${tag}`,
          named: false,
          spec: { kind: 'sink', output: tag },
          inputs,
          sideOutputs: new Set(),
          onError: from.onError,
        };
      }),
  );
}

function newStage(name: string, root: Step): Stage {
  const { spec, inputs } = root.node;
  const source = spec.kind === 'source' ? spec : undefined;
  const single = source ? source.origin.kind !== 'topic' : inputs[0].route.kind === 'single';
  return { name, root, source, single, inputs: [], edges: [], outputs: new Set() };
}

/** Named for how its streams meet, not for its first step, so that adding a step does not rename it. */
function freeName(node: Node, taken: Set<string>): string {
  const base = node.inputs.some((link) => link.side === 1) ? 'connect' : 'union';
  let name = base;
  for (let n = 2; taken.has(name); n++) name = `${base}-${n}`;
  taken.add(name);
  return name;
}

function addEdge(sender: Placed, link: Link, to: Stage, preAggregate: WindowSpec | undefined): void {
  const from = sender.stage.name;
  const number = to.inputs.filter((edge) => edge.from === from).length;
  if (number === MAX_EDGES) throw new JobError(`More than ${MAX_EDGES} streams lead from ${from} to ${to.name}.`);
  const edge: Edge = {
    from,
    to: to.name,
    number,
    side: link.side,
    route: link.route,
    timed: sender.timed,
    ownTime: sender.ownTime,
    canIdle: sender.canIdle,
    leased: false,
    sharesSource: false,
    idlesAlone: sender.idlesAlone,
    preAggregate,
  };
  to.inputs.push(edge);
  sender.stage.edges.push(edge);
  sender.step.next.push({ tag: link.tag, edge });
}

/** The windows for which partial results give exactly what the records themselves would. */
function preAggregated(spec: OperatorSpec, guarded: boolean): WindowSpec | undefined {
  if (spec.kind !== 'window' || !eagerAggregate(spec)?.orderFree || spec.trigger !== undefined) return undefined;
  // A partial that failed would take the good records in it along. A count cannot fail.
  if (guarded && labelOf(spec.aggregate?.add as object) !== COUNT) return undefined;
  const { assigner } = spec;
  const hasSlices =
    assigner.kind === 'sliding' ? assigner.size >= assigner.slide : assigner.kind === 'custom' && assigner.windowAt;
  return hasSlices && assigner.time === 'event' ? spec : undefined;
}

function timeOf(spec: OperatorSpec): TimeSpec | undefined {
  return spec.kind === 'source' || spec.kind === 'watermarks' ? spec.time : undefined;
}

function checkEventTime({ name, spec, inputs }: Node, before: readonly Placed[]): void {
  const needed =
    spec.kind === 'intervalJoin' ||
    (spec.kind === 'window' && spec.assigner.time === 'event') ||
    (spec.kind === 'process' && (spec.ordered || spec.history !== undefined)) ||
    hasEventTtl(spec);
  const untimed = before.find(({ timed }, at) => !timed && inputs[at].route.kind !== 'broadcast');
  if (needed && untimed !== undefined) {
    throw new JobError(
      `${name} works in event time, but its input from ${untimed.stage.name} has no timestamps. ` +
        'Give the source a timestamp function, or call assignTimestampsAndWatermarks.',
    );
  }
}
