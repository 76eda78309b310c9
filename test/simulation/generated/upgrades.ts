/** Changes to a case's job between deployments. */

const changed = (job, change) => ({ ...job, steps: job.steps.map((step) => ({ ...step, ...change(step) })) });

export const SAFE = {
  state: (job) => changed(job, ({ op }) => op === 'tally' && { version: 2 }),
  orderFree: (job) => changed(job, ({ fn, orderFree = fn === 'orderFree' }) => ({ orderFree: !orderFree })),
  idleAfter: (job) => ({
    ...changed(job, () => ({ idleAfter: undefined })),
    sources: job.sources.map((source) => ({
      ...source,
      time: source.time && { ...source.time, idleAfter: undefined },
    })),
  }),
};

/** The job with one change that would misread what it has stored, or undefined if it has nothing of the kind. */
export function unsafe(job) {
  const changeOf = ({ op, size, trigger, fn, window, evictor }) => {
    if (op === 'countWindow' || op === 'globalWindow') return { size: size + 1 };
    if (op !== 'window') return undefined;
    if (trigger !== undefined) return { trigger: undefined };
    if ((fn === 'reduce' || fn === 'topN') && !evictor) return { fn: 'count' };
    return window.gap && !window.own && { window: { ...window, gap: window.gap + 1 } };
  };
  const step = job.steps.find(changeOf);
  return step && changed(job, (each) => each === step && changeOf(step));
}
