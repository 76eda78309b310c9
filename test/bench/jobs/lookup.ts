import { defineJob } from 'headrace';
import { z } from 'zod';

const Customer = z.object({ id: z.int(), name: z.string(), tier: z.string() });
const Purchase = z.object({ order: z.int(), customer: z.int() });

export default defineJob('lookup', (job) => {
  const customers = job.table('customers', { schema: Customer, key: (customer) => customer.id });
  job
    .source('purchases', { schema: Purchase })
    .lookup(
      'enrich',
      customers,
      (purchase) => purchase.customer,
      ({ order }, customer) => ({ order, tier: customer?.tier ?? 'unknown' }),
    )
    .sink('enriched');
});
