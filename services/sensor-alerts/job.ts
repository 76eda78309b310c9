/** Passes every reading on, and warns on a side output where the level is above 10. */
import { defineJob, sideOutput } from 'headrace';
import { readingSource } from '../records.js';

const warnings = sideOutput<{ id: string; vc: number }>('warnings');

export default defineJob('sensor-alerts', (job) => {
  job
    .source('readings', readingSource)
    .process('alert', {
      sideOutputs: [warnings],
      processElement(reading, ctx) {
        if (reading.vc > 10) ctx.output(warnings, { id: reading.id, vc: reading.vc });
        ctx.collect(reading);
      },
    })
    .sink('main');
});
