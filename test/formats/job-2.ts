/** The job of version 1, and what version 2 stores beyond that: leases, fed tasks and slices. It too must stay as it is. */
import * as h from 'headrace';
import { build, OUTPUTS as FIRST } from './job.js';

export default h.defineJob('formats', (job) => {
  const events = build(job);
  const inWindow = (result, { key, window }) => [key, window.end, result];
  const wide = events
    .union(events.filter(() => false))
    .assignTimestampsAndWatermarks({ timestamp: ({ at }) => at, idleAfter: '1h' })
    .keyBy(({ user }) => user)
    .window(h.sliding(95, 10));
  wide.aggregate('sliced', h.count(), inWindow).sink('slices');
  wide.reduce('folded', (a, b) => ({ at: (3 * a.at + b.at) % 1009 }), inWindow).sink('folds');
  wide
    .process('listed', {
      process: (values, ctx) =>
        ctx.collect(
          inWindow(
            values.map(({ at }) => at),
            ctx,
          ),
        ),
    })
    .sink('lists');
});

export const OUTPUTS = [...FIRST, 'slices', 'folds', 'lists'];
