/** Merges two streams, and shows that the watermark of the union is the lower of theirs. */
import { defineJob } from 'headrace';
import { clickSource } from '../records.js';

export default defineJob('union', (job) => {
  const first = job.source('first', { ...clickSource, outOfOrderness: '2s' });
  const second = job.source('second', { ...clickSource, outOfOrderness: '10s' });
  first
    .union(second)
    .process('report', {
      processElement({ user }, ctx) {
        ctx.collect({ user, watermark: ctx.timers.currentWatermark() });
      },
    })
    .sink('seen');
});
