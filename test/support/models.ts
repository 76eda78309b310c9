/** What the services must give when no record is late, worked out with no help from Headrace. */
export function topN(readings) {
  const windows = new Map();
  for (const { ts, vc } of readings) {
    const start = Math.floor(Math.round(ts * 1000) / 5000) * 5000;
    for (const end of [start + 5000, start + 10_000]) {
      if (!windows.has(end)) windows.set(end, new Map());
      windows.get(end).set(vc, (windows.get(end).get(vc) ?? 0) + 1);
    }
  }
  const ranked = (counts) =>
    [...counts].map(([vc, count]) => ({ vc, count })).sort((a, b) => b.count - a.count || a.vc - b.vc);
  return [...windows].map(([windowEnd, counts]) => ({ windowEnd, top: ranked(counts).slice(0, 3) }));
}

/** For inputs in which every payment that has an order comes within its 5 s. */
export function billCheck(orders, payments) {
  const paid = new Map(payments.map((payment) => [payment.orderId, payment]));
  const ordered = new Set(orders.map(({ orderId }) => orderId));
  return {
    matched: orders
      .filter(({ orderId }) => paid.has(orderId))
      .map((order) => ({ order, payment: paid.get(order.orderId) })),
    unmatched: [
      ...orders.filter(({ orderId }) => !paid.has(orderId)).map((order) => ({ order })),
      ...payments.filter(({ orderId }) => !ordered.has(orderId)).map((payment) => ({ payment })),
    ],
  };
}
