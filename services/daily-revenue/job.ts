/** Each shop's revenue for each day in Berlin, from what `minutes.ts` writes. Run it with `--topic minutes=sales.minutes`. */
import { calendar, combine, defineJob, max, sum } from 'headrace';
import { z } from 'zod';

const Minute = z.object({ shop: z.string(), minute: z.date(), sales: z.int(), revenue: z.number() });
const zone = 'Europe/Berlin';

export default defineJob('daily-revenue', (job) => {
  job
    .source('minutes', { schema: Minute, timestamp: (each) => each.minute, watermarks: 'upstream' })
    .keyBy((each) => each.shop)
    .window(calendar('day', { zone }))
    .aggregate(
      'per-day',
      combine({
        sales: sum((each) => each.sales),
        revenue: sum((each) => each.revenue),
        bestMinute: max((each) => each.revenue),
      }),
      (totals, { key, window }) => ({
        shop: key,
        day: new Date(window.start).toLocaleDateString('sv', { timeZone: zone }),
        ...totals,
      }),
    )
    .sink('days');
});
