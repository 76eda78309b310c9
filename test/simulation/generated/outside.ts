import * as h from 'headrace';
import { StateService } from '../../../libs/runtime/reading/state-service.js';
import { groupBy } from './model.js';
import { sourceOf } from './tables.js';
import { insist, insistSame } from './violation.js';

/** After a rewind, results are made and delivered anew. */
export const delivers = (job) => job.delivers && !job.events.some(({ kind }) => kind === 'rewind');

export class Target {
  /** By id, in the order of their first arrival. */
  written = new Map();
  #calls = 0;

  constructor(delay) {
    this.delay = delay;
  }

  async write(batch) {
    const call = this.#calls++;
    await this.delay((call * 37) % 200);
    if (call % 7 < 2) throw new Error('the target is down');
    for (const { id, value } of batch) {
      const before = this.written.get(id) ?? value;
      if (before.key !== value.key || before.n !== value.n) this.clash = id;
      this.written.set(id, value);
    }
    if (call % 11 === 5) throw new Error('the reply was lost');
  }
}

export function addDelivery(job, streams, target) {
  if (!delivers(job)) return;
  const counts = streams[sourceOf(job).name]
    .keyBy(({ key }) => key)
    .aggregate('running', h.count(), (n, { key }) => ({ key, n }))
    .mapAsync(async (count) => count, { key: ({ key }) => key });
  (job.seed % 2 ? counts : counts.keyBy(({ key }) => key)).sinkTo('target', target, { batchSize: 3 });
}

export async function checkDelivery(job, { sim, target, outputOf }) {
  if (!delivers(job)) return;
  const byKey = groupBy(outputOf(sourceOf(job).name), ({ key }) => key);
  const delivered = groupBy([...target.written], ([, { key }]) => key);
  insist(target.clash === undefined, 'delivery', () => `two records had the id ${target.clash}`);
  for (const [key, { length }] of byKey) {
    const own = delivered.get(key) ?? [];
    const inOrder =
      own.length === length && own.every(([id, { n }], at) => n === at + 1 && id > (own[at - 1]?.[0] ?? ''));
    insist(inOrder, 'delivery', () => `${key} has ${length} records, and got ${JSON.stringify(own)}`);
  }
  let found;
  sim.faultsLeft = 0;
  const reading = sim.command(async (site) => {
    found = await new StateService(site, true).getMany('running', [...byKey.keys()]);
  });
  let refusal = false;
  reading.then((error) => {
    refusal = error;
  });
  await sim.run(() => refusal !== false);
  // No worker is left to mend a Redis that has gone back, but the reader must then say so.
  if (refusal?.code === 'HEADRACE_STATE_UNAVAILABLE' || found?.some(({ behind }) => behind)) return;
  if (refusal) throw refusal;
  const expected = [...byKey].map(([key, { length }]) => `${key} ${length}`);
  insistSame(
    found.map(({ key, state }) => `${key} ${state.aggregated}`),
    expected,
    'reader',
    'running',
  );
}
