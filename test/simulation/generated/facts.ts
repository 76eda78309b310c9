/** What can be told of each stream of a case without running it. */

const CHAINED = ['map', 'filter', 'flatMap', 'mapAsync', 'split', 'assign'];

export const isWindowed = (step) => step.window !== undefined;
export const inEventWindows = (step) => isWindowed(step) && !step.window.processing;
export const isCounted = ({ op }) => op === 'countWindow' || op === 'globalWindow';
export const needsEventTime = (step) => inEventWindows(step) || step.op === 'ordered' || step.op === 'intervalJoin';
export const startsStage = (step) => !CHAINED.includes(step.op) || step.inputs[0].length > 1;
/** Whether the step may emit more than a few records for each that it takes. */
const multiplies = (step) =>
  step.op === 'join' || step.op === 'intervalJoin' || step.window?.size > 2 * step.window?.slide || !!step.trigger;

export function factsOf({ sources, steps }) {
  const facts = {};
  for (const { name, time } of sources) {
    const timed = time !== undefined;
    const idles = time?.idleAfter !== undefined;
    facts[name] = { sources: [name], timed, stamped: timed, idles, shuffles: 0, growth: 0, assigners: [] };
  }
  for (const step of steps) {
    const before = step.inputs.flat().map((name) => facts[name]);
    const [some, every] = [(fact) => before.some((each) => each[fact]), (fact) => before.every((each) => each[fact])];
    const assigns = step.op === 'assign';
    const timed = assigns || some('timed');
    const byClock = step.processing || step.window?.processing;
    facts[step.name] = {
      sources: [...new Set(before.flatMap((each) => each.sources))],
      timed,
      /** Every record has its `ts` as its timestamp, unless it is `endless`. */
      stamped: assigns || (timed && !byClock && (step.op === 'delay' || every('stamped'))),
      /** It may hold results of the global window, which have no place in time. */
      endless: isCounted(step) || (!assigns && step.op !== 'delay' && !needsEventTime(step) && some('endless')),
      idles: step.idleAfter !== undefined || some('idles'),
      shuffles: Math.max(...before.map((each) => each.shuffles)) + Number(startsStage(step)),
      growth: Math.max(...before.map((each) => each.growth)) + Number(multiplies(step)),
      /** The steps that its watermarks come from, where that is not a source. */
      assigners: assigns ? [step.name] : [...new Set(before.flatMap((each) => each.assigners))],
    };
  }
  return facts;
}

export function isValid(job) {
  const known = new Set(job.sources.map(({ name }) => name));
  for (const step of job.steps) {
    if (!step.inputs.every((side) => side.length > 0 && side.every((name) => known.has(name)))) return false;
    known.add(step.name);
  }
  const facts = factsOf(job);
  return job.steps.every((step) => {
    const inputs = step.inputs.flat();
    // A window that fires again with nothing new would repeat an id.
    if (job.steps.some(({ name, trigger }) => trigger && inputs.includes(name))) return false;
    // Two sides that share a stream would give records with one id.
    const distinct = ['join', 'intervalJoin'].includes(step.op) || new Set(inputs).size === inputs.length;
    const takesEndless = step.op === 'window' && step.window.slide !== undefined;
    const fits = (name) => facts[name].stamped && (!facts[name].endless || takesEndless);
    const pairsMany = step.inputs.length === 2 && multiplies(step) && inputs.some((name) => facts[name].growth > 0);
    return distinct && !pairsMany && facts[step.name].growth <= 1 && (!needsEventTime(step) || inputs.every(fits));
  });
}
