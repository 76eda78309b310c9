/** The job before `job.ts`: each shop's sales for each minute. */
import { combine, count, defineJob, sum, tumbling } from 'headrace';
import { z } from 'zod';

const Sale = z.object({ shop: z.string(), at: z.date(), amount: z.number() });

export default defineJob('sales', (job) => {
  job
    .source('sales', { schema: Sale, timestamp: (sale) => sale.at })
    .keyBy((sale) => sale.shop)
    .window(tumbling('1m'))
    .aggregate(
      'per-minute',
      combine({ sales: count(), revenue: sum((sale) => sale.amount) }),
      (totals, { key, window }) => ({
        shop: key,
        minute: new Date(window.start),
        ...totals,
      }),
    )
    .sink('minutes', { key: (minute) => minute.shop });
});
