/**
 * Frames and checkpoints know an edge by the number of its wire, which stays with it wherever it stands in the code. A
 * stage never gives a number out twice, so what is still on its way along an edge that is gone can be passed over.
 */
import type { Edge, Plan, Stage } from '../../plan/plan.js';
import { inputOf, parseInput, placesIn } from '../../plan/signature.js';
import type { Layout, Wire } from './layout.js';

/** An entry names its wire in one byte. */
export const MAX_WIRES = 255;

/** In the order of the signature. Until that has been changed, the edges from each sender are numbered in order. */
export function storedWires({ signature, stages }: Layout, stage: string): readonly Wire[] {
  const senders = signature[stage].inputs.map((input) => parseInput(input).from);
  return (
    stages[stage].wires ??
    senders.map((from, at) => ({ number: senders.slice(0, at).filter((other) => other === from).length }))
  );
}

/** In the order of the stage's inputs, which must be those of the layout. */
export function wiresOf(layout: Layout, { name, inputs }: Stage): Wire[] {
  const wires = storedWires(layout, name);
  const wanted = inputs.map((edge) => inputOf(edge));
  return placesIn(layout.signature[name].inputs, wanted).map((place) => wires[place as number]);
}

export function wireOf(layout: Layout, plan: Plan, edge: Edge): Wire {
  const receiver = plan.stages.find(({ name }) => name === edge.to) as Stage;
  return wiresOf(layout, receiver)[receiver.inputs.indexOf(edge)];
}
