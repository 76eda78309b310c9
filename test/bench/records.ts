/** The benchmark's inputs. A record depends only on its topic and index, so every run sees the same bytes. */
const START = 1_700_000_000_000;

/** A number in [0, 1). */
function random(index, salt) {
  let x = Math.imul(index + 1, 0x9e3779b1) ^ Math.imul(salt, 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 16), 0x7feb352d);
  x = Math.imul(x ^ (x >>> 15), 0x846ca68b);
  return ((x ^ (x >>> 16)) >>> 0) / 2 ** 32;
}

const below = (limit, index, salt) => Math.floor(random(index, salt) * limit);
/** Every topic carries 10,000 records for each second of event time. */
const time = (index) => START + Math.floor(index / 10);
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
  clicks: (i) => click(['matt', 'jack'][below(10, i, 8)] ?? `u${below(100_000, i, 9)}`, i, 10),
};

export function generate(topic, count, from = 0) {
  return Array.from({ length: count }, (_, i) => RECORDS[topic](from + i));
}
