import { defineJob } from 'headrace';
import { Sim } from './sim.js';
import { Dice } from './world.js';

/** An unbounded job on `topics`, which gives their partition counts, with no faults but those that a test makes. */
export function start(build, topics, { seed = 1, partitions = 2, workers = 1, ...options } = {}) {
  const sim = new Sim(defineJob('sim', build), new Dice(seed), { bounded: false, partitions, ...options });
  for (const [name, count] of Object.entries(topics)) sim.log.addTopic(name, count);
  for (let n = 0; n < workers; n++) sim.startWorker();
  return sim;
}

export const outputOf = (sim, name) => sim.outputs.filter(({ output }) => output === name).map(({ value }) => value);

export const reportsOf = (sim, stage) =>
  sim
    .tasks()
    .map((task) => task.report())
    .filter((report) => report.stage === stage);

export async function stop(sim, slot) {
  sim.retire(slot, 'stop');
  await sim.run(() => slot.done);
}

export async function rescale(sim, stage, partitions) {
  const command = sim.startRescale(stage, partitions);
  await sim.run(() => command.done, 60_000);
}
