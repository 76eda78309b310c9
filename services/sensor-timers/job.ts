/** Shows how time moves: the watermark that each record sees, and when each sensor's timer at 5 s fires. */
import { defineJob, sideOutput } from 'headrace';
import { readingSource } from '../records.js';

const fired = sideOutput<{ id: string; timestamp: number }>('fired');

export default defineJob('sensor-timers', (job) => {
  job
    .source('readings', readingSource)
    .keyBy((reading) => reading.id)
    .process('timers', {
      sideOutputs: [fired],
      processElement({ id }, ctx) {
        ctx.collect({ id, timestamp: ctx.timestamp, watermark: ctx.timers.currentWatermark() });
        // A key has one timer for a time, however often it asks. Asked for after it has fired, it fires at the next
        // rise.
        ctx.timers.registerEventTimeTimer(5000);
      },
      onTimer(timestamp, ctx) {
        ctx.output(fired, { id: ctx.key, timestamp });
      },
    })
    .sink('seen');
});
