/** Every 5 s, the three most frequent water levels of the last 10 s. */
import { count, defineJob, listState, sideOutput, sliding } from 'headrace';
import { z } from 'zod';

const Reading = z.object({ id: z.string(), ts: z.number(), vc: z.int() });
const late = sideOutput<z.infer<typeof Reading>>('late');

export default defineJob('top-n', (job) => {
  job
    .source('readings', { schema: Reading, timestamp: (r) => Math.round(r.ts * 1000), outOfOrderness: '3s' })
    .keyBy((r) => r.vc)
    .window(sliding('10s', '5s'), { late })
    .aggregate('count', count(), (count, { key, window }) => ({ vc: key, count, windowEnd: window.end }))
    .keyBy((c) => c.windowEnd)
    .process('rank', {
      state: { counts: listState<{ vc: number; count: number }>() },
      processElement({ vc, count }, ctx) {
        ctx.state.counts.add({ vc, count });
        ctx.timers.registerEventTimeTimer(ctx.key);
      },
      onTimer(_time, ctx) {
        const ranked = [...ctx.state.counts].sort((a, b) => b.count - a.count || a.vc - b.vc);
        ctx.collect({ windowEnd: ctx.key, top: ranked.slice(0, 3) });
        ctx.state.counts.clear();
      },
    })
    .sink('top');
});
