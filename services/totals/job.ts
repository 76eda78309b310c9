/**
 * Each account's balance, kept in Postgres with `--param database=URL` and otherwise written to an output. `serve.ts`
 * answers for one account straight from the job's state.
 */
import { combine, count, counter, defineJob, sum } from 'headrace';
import { z } from 'zod';
import { postgres } from './postgres.js';

const Payment = z.object({ account: z.string(), cents: z.int() });
const refunds = counter('refunds_total', { help: 'Payments of less than nothing.' });

export default defineJob(
  'totals',
  (job, { database }) => {
    const payments = job.source('payments', { schema: Payment });
    const total = payments
      .map((payment) => {
        if (payment.cents < 0) refunds.inc();
        return payment;
      })
      .keyBy((payment) => payment.account)
      .aggregate(
        'total',
        combine({ payments: count(), cents: sum((payment) => payment.cents) }),
        (totals, { key }) => ({ account: key, ...totals }),
      );

    if (database === undefined) total.sink('balances');
    else total.sinkTo('db', postgres(database));
    return { payments, total };
  },
  { params: z.object({ database: z.url().optional() }) },
);
