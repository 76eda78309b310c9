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

  // The same topic again, with idleness, by two paths and beside a partition that never has a record.
  const timed = {
    timestamp: ({ id }) => id,
    outOfOrderness: Number(process.env.HR_TEST_DISORDER ?? 0),
    idleAfter: '1s',
  };
  const sampled = job.source('again', timed).filter(({ id }) => id % 20 < 2);
  const passed = sampled
    .keyBy(({ id }) => id % 7)
    .process('pass', { processElement: (record, ctx) => ctx.collect(record) });
  passed.map(({ id }) => [2 * Math.floor(id / 20) + (id % 2), 1]).sink('passed');
  sampled
    .union(passed, job.source('silent', timed))
    .keyBy(({ id }) => id % 2)
    .window(tumbling(1000))
    .aggregate('recount', count(), (n, { key, window }) => [window.start / 500 + key, n])
    .sink('recounts');
});
