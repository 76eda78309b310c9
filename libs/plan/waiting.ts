/** Who is waiting for what an edge carries. That decides only how soon its sender commits. */
import type { OperatorSpec } from '../api/specs.js';
import type { Edge, Plan, Stage } from './plan.js';

export interface Waiting {
  /** False if a record has no effect until a window closes. */
  readonly forRecords: boolean;
  /** True if any rise of the watermark may fire something. */
  readonly forAnyTime: boolean;
  /** Besides that, it fires something as it reaches the last millisecond before `offset` plus a multiple of `every`. */
  readonly forEnds: readonly { readonly every: number; readonly offset: number }[];
}

export function waitingFor(plan: Plan, edge: Edge, known = new Map<string, Waiting>()): Waiting {
  const found = known.get(edge.to);
  if (found !== undefined) return found;
  const { root, edges } = plan.stages.find(({ name }) => name === edge.to) as Stage;
  const own = waitingIn(root.node.spec);
  const all = [
    own,
    ...edges.filter(({ timed, ownTime }) => timed && !ownTime).map((next) => waitingFor(plan, next, known)),
  ];
  const waiting = {
    ...own,
    forAnyTime: all.some(({ forAnyTime }) => forAnyTime),
    forEnds: [...new Set(all.flatMap(({ forEnds }) => forEnds))],
  };
  known.set(edge.to, waiting);
  return waiting;
}

function waitingIn(spec: OperatorSpec): Waiting {
  if (
    spec.kind === 'window' &&
    spec.assigner.kind === 'sliding' &&
    spec.assigner.time === 'event' &&
    spec.trigger === undefined
  ) {
    const { slide, size, offset } = spec.assigner;
    return { forRecords: false, forAnyTime: false, forEnds: [{ every: slide, offset: offset + size }] };
  }
  const hasTimers =
    spec.kind === 'process'
      ? spec.onTimer !== undefined || spec.ordered === true || spec.history !== undefined
      : spec.kind === 'window' || spec.kind === 'intervalJoin';
  return { forRecords: true, forAnyTime: hasTimers, forEnds: [] };
}

/** The lowest watermark above `watermark` that closes a window. */
export function nextEnd({ forEnds }: Waiting, watermark: number): number {
  if (watermark === -Infinity) return -Infinity;
  const ends = forEnds.map(
    ({ every, offset }) => (Math.floor((watermark + 1 - offset) / every) + 1) * every + offset - 1,
  );
  return Math.min(...ends);
}
