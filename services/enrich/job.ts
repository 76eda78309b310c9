/** Gives each order its customer's tier, from the changes that Debezium captures, and keeps a count of each tier. */
import { count, debezium, defineJob } from 'headrace';
import { z } from 'zod';

const Customer = z.object({ id: z.int(), tier: z.string() });
const Order = z.object({ order: z.int(), customer: z.int() });

export default defineJob('enrich', (job) => {
  const customers = job.table('customers', { format: debezium(), schema: Customer, key: (customer) => customer.id });

  job
    .source('orders', { schema: Order })
    .lookup(
      'with-tier',
      customers,
      (order) => order.customer,
      (order, customer) => ({ ...order, tier: customer?.tier ?? 'unknown' }),
    )
    .sink('enriched');

  customers
    .groupBy((customer) => customer.tier)
    .aggregate('per-tier', count())
    .sink('tiers');
});
