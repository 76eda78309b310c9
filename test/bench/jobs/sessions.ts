/** What each user did in each visit to a shop. The aggregate does not say that it is order-free. */
import { type AggregateFunction, avro, defineJob, session } from 'headrace';
import { z } from 'zod';

const [text, int] = [z.string(), z.int()];
const Visit = z.object({
  id: text,
  at: int,
  type: z.enum(['view', 'search', 'cart', 'order']),
  user: z.object({ id: text, locale: text, plan: text.nullish() }),
  page: z.object({ url: text, title: text, referrer: text.nullish() }),
  device: z.object({ os: text, browser: text, screen: z.object({ width: int, height: int }) }),
  geo: z.object({ country: text, city: text, lat: z.number(), lon: z.number() }).nullish(),
  items: z.array(z.object({ sku: text, quantity: int, cents: int })),
  tags: z.array(text),
});

type Totals = { events: number; orders: number; cents: number };

const totals: AggregateFunction<z.infer<typeof Visit>, Totals> = {
  create: () => ({ events: 0, orders: 0, cents: 0 }),
  add(sum, { type, items }) {
    sum.events++;
    if (type !== 'order') return sum;
    sum.orders++;
    for (const { quantity, cents } of items) sum.cents += quantity * cents;
    return sum;
  },
  merge: (a, b) => ({ events: a.events + b.events, orders: a.orders + b.orders, cents: a.cents + b.cents }),
};

export default defineJob(
  'sessions',
  (job, { topic }) => {
    job
      .source(topic, {
        format: topic.endsWith('avro') ? avro() : 'json',
        schema: Visit,
        timestamp: ({ at }) => at,
        outOfOrderness: '1s',
      })
      .keyBy(({ user }) => user.id)
      .window(session('30s'))
      .aggregate('sessions', totals, (sum, { key, window }) => ({
        user: key,
        start: window.start,
        end: window.end,
        ...sum,
      }))
      .sink('results');
  },
  { params: z.object({ topic: z.string() }) },
);
