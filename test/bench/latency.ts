import { setTimeout as delay } from 'node:timers/promises';
import { loadInputs, withApp } from './bench-app.js';
import { ENGINES } from './engines.js';
import { median, percentile } from './measure.js';
import { consume, producer } from './topics.js';

const PAIRS_PER_SECOND = 5000;
/** The broker's compiler needs about this long, and has a core to itself until then. */
const WARM_UP_MS = 60_000;
const MEASURED_MS = 15_000;
const CASES = {
  headrace: (app) => ENGINES.headrace(app, 'bill-check', false),
  'flink-heap': (app) => ENGINES['flink-heap'](app, 'bill-check', false),
  'flink-100ms': (app) => ENGINES['flink-heap'](app, 'bill-check', false, '100ms'),
};

/**
 * bill-check at 10,000 records a second: the time from a payment's send, just after its order's, to a reader's sight of
 * the committed match.
 */
export async function latency(bench, { runs, scale, only }) {
  const rows = [];
  for (const [engine, prepare] of Object.entries(CASES)) {
    if (!only(engine, Object.keys(CASES))) continue;
    const prefix = `latency-${engine}-`;
    await loadInputs(bench, prefix, { orders: undefined, payments: undefined }, 0);
    const rounds = await withApp(
      bench,
      'bill-check',
      (app) => observe(app, prepare(app), runs, WARM_UP_MS * scale),
      prefix,
    );
    const p99 = rounds.map((round) => percentile(round, 0.99));
    rows.push({
      engine,
      'median ms': median(rounds.flat()),
      '99th percentile ms': median(p99),
      spread: `${Math.min(...p99)} to ${Math.max(...p99)}`,
    });
  }
  return rows;
}

async function observe(app, launch, rounds, warmUpMs) {
  const engine = launch();
  const began = Date.now();
  const seen = Array.from({ length: rounds }, () => []);
  const roundOf = (sentAt) => Math.floor((sentAt - began - warmUpMs) / MEASURED_MS);
  const onMatch = (line) => {
    const sentAt = JSON.parse(line).payment.ts;
    seen[roundOf(sentAt)]?.push(Date.now() - sentAt);
  };
  const reader = consume(app.servers.kafka, `${app.name}.matched`, onMatch, true);
  const writers = ['orders', 'payments'].map((name) =>
    producer(app.servers.kafka, app.topics[name], ['-X', 'linger.ms=1']),
  );
  let measured = 0;
  // It goes on past the last round, so that nothing measured is flushed out by the end.
  for (let sent = 0; Date.now() < began + warmUpMs + rounds * MEASURED_MS + 3000; await delay(10)) {
    const ts = Date.now();
    const due = Math.floor(((ts - began) * PAIRS_PER_SECOND) / 1000);
    await writers[0].write((i) => ({ orderId: `order-${i}`, source: 'app', ts }), sent, due);
    await writers[1].write((i) => ({ orderId: `order-${i}`, source: 'bank', status: 'ok', ts }), sent, due);
    if (seen[roundOf(ts)]) measured += due - sent;
    sent = due;
  }
  await Promise.all([...writers.map((writer) => writer.end()), reader.stop(), engine.stop()]);
  if (seen.flat().length !== measured)
    throw new Error(`${seen.flat().length} of ${measured} pairs were matched:\n${engine.stderr.slice(-2000)}`);
  return seen;
}
