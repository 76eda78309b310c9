/**
 * Each record leaves with its account's running count, so a lost or doubled record shows, and so does lost or doubled
 * state.
 */
import { count, defineJob, tumbling, valueState } from 'headrace';

export default defineJob('chaos', (job) => {
  const booked = job
    .source('in', { timestamp: ({ id }) => id })
    .keyBy(({ account }) => account)
    .process('book', {
      state: { seen: valueState() },
      processElement({ id }, ctx) {
        ctx.state.seen.update((ctx.state.seen.value() ?? 0) + 1);
        ctx.collect([id, ctx.state.seen.value()]);
      },
    });
  booked.sink('booked');
  booked
    .keyBy(([id]) => id % 10)
    .window(tumbling(1000))
    .aggregate('tally', count(), (n, { key, window }) => [window.start / 100 + key, n])
    .sink('tallies');
});
