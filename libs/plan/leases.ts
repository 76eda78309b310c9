import type { Edge, Stage } from './plan.js';
import { sourcesOf } from './sources.js';

/** Works out `sharesSource` and `leased` for every edge. Each stage must come after those that feed it. */
export function planLeases(stages: readonly Stage[]): void {
  const sources = sourcesOf({ stages });
  const feeding = (edge: Edge): ReadonlySet<string> => sources.get(edge.from) as ReadonlySet<string>;
  for (const { inputs } of stages) {
    for (const edge of inputs) {
      const meets = (other: Edge): boolean =>
        other !== edge && other.timed && [...feeding(other)].some((each) => feeding(edge).has(each));
      // Tasks that go idle one by one after a shuffle are each a path from the same partitions.
      edge.sharesSource = inputs.some(meets) || (edge.idlesAlone && !feeding(edge).has(edge.from));
    }
  }
  // A task that assigns time is caught up only if all that feeds it is, with timestamps or not.
  const vouching = new Set<string>();
  for (const { name, edges, inputs } of stages.toReversed()) {
    if (edges.some((edge) => (edge.ownTime && edge.canIdle) || vouching.has(edge.to))) vouching.add(name);
    for (const edge of inputs) edge.leased = edge.canIdle || vouching.has(name);
  }
}
