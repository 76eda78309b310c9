/**
 * The two most frequent water levels, by one unkeyed window function. It is simpler than top-n, but runs in one task.
 */
import { defineJob, sideOutput, sliding } from 'headrace';
import { type Reading, readingSource } from '../records.js';

const late = sideOutput<Reading>('late');

export default defineJob('top-n-all', (job) => {
  job
    .source('readings', readingSource)
    .windowAll(sliding('10s', '5s'), { late })
    .process('rank', {
      process(readings, ctx) {
        const counts = new Map<number, number>();
        for (const { vc } of readings) counts.set(vc, (counts.get(vc) ?? 0) + 1);
        const ranked = [...counts]
          .map(([vc, count]) => ({ vc, count }))
          .sort((a, b) => b.count - a.count || a.vc - b.vc);
        ctx.collect({ windowEnd: ctx.window.end, top: ranked.slice(0, 2) });
      },
    })
    .sink('top');
});
