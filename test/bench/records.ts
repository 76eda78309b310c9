/** The benchmark's inputs, by topic. */
import { nexmarkEvent } from './nexmark-events.js';
import { below, random, time } from './random.js';
import { avroVisitEvent, skewedVisitEvent, visitEvent } from './visit-events.js';

const click = (user, index, salt) => ({ user, url: `/item/${below(100_000, index, salt)}`, timestamp: time(index) });

export const RECORDS = {
  // Out of order by up to 2 s, so that none is late.
  readings: (i) => ({
    id: `s${below(10_000, i, 1)}`,
    ts: (time(i) - below(2000, i, 2)) / 1000,
    vc: Math.floor(random(i, 3) ** 2 * 1000),
  }),
  orders: (i) => ({ orderId: `order-${i}`, source: 'app', ts: time(i) }),
  // Nine orders in ten are paid, 2 s later; the tenth payment has no order.
  payments: (i) => ({
    orderId: `${i % 10 ? 'order' : 'stray'}-${i}`,
    source: 'bank',
    status: 'ok',
    ts: time(i) + 2000,
  }),
  left: (i) => click(`u${below(100_000, i, 4)}`, i, 5),
  right: (i) => click(`u${below(100_000, i, 6)}`, i, 7),
  customers: (i) => ({ id: i, name: `Customer ${i}`, tier: ['basic', 'silver', 'gold'][below(3, i, 11)] }),
  // Spread evenly, so that no cache helps.
  purchases: (i, count) => ({ order: i, customer: below(count, i, 12) }),
  nexmark: nexmarkEvent,
  visits: visitEvent,
  'visits-avro': avroVisitEvent,
  'visits-skewed': skewedVisitEvent,
  clicks: (i) => click(['matt', 'jack'][below(10, i, 8)] ?? `u${below(100_000, i, 9)}`, i, 10),
};

export function generate(topic, count, from = 0) {
  return Array.from({ length: count }, (_, i) => RECORDS[topic](from + i));
}
