/** Everyday jobs that files and tests get right more easily than Kafka does. Each runs live, with a process for each stage. */
import { expect, test } from 'vitest';
import { canonical } from '../support/canonical.js';
import { jobFile } from '../support/job-file.js';
import { readCsv, readJsonLines } from '../support/services.js';
import { useApp } from '../support/use-app.js';

/** A race does not show every time, so `HR_TEST_ROUNDS` can ask for more. */
const ROUNDS = { repeats: Number(process.env.HR_TEST_ROUNDS ?? 1) - 1 };
const input = (path) => (path.endsWith('.csv') ? readCsv : readJsonLines)(`test/fixtures/inputs/${path}`);

function startStages(app, stages) {
  for (const stage of stages) app.worker(['--stage', stage, '--partitions', 4]);
}

async function expectOutput(app, output, folder) {
  const expected = input(`${folder}/expected.jsonl`);
  expect(canonical(await app.awaitOutput(output, expected.length))).toEqual(canonical(expected));
}

const ENRICHING = {
  'a table': `job.source('orders')
    .lookup('lookup', job.table('customers', { key: (c) => c.id }), (o) => o.customer, ({ order }, c) => ({ order, tier: c?.tier ?? null }))
    .sink('enriched');`,
  loadFirst: `job.source('orders', { timestamp: (o) => o.at })
    .connect(job.source('customers', { loadFirst: true }))
    .keyBy((o) => o.customer, (c) => c.id)
    .process('lookup', {
      state: { tier: h.valueState() },
      processElement1: ({ order }, ctx) => ctx.collect({ order, tier: ctx.state.tier.value() ?? null }),
      processElement2: (c, ctx) => ctx.state.tier.update(c.tier),
    })
    .sink('enriched');`,
};

test.for(Object.keys(ENRICHING))('with %s, no order misses a customer who was there first', ROUNDS, async (way) => {
  const app = useApp(jobFile(ENRICHING[way]));
  await app.source('customers', 4, input('table-bootstrap/customers.jsonl'));
  await app.source('orders', 2, input('table-bootstrap/orders.jsonl'));
  startStages(app, ['orders', 'lookup']);
  await app.until('status says what is waited for', async () =>
    /orders waits until customers has been loaded/.test(await app.command('status')),
  );
  startStages(app, ['customers']);
  await expectOutput(app, 'enriched', 'table-bootstrap');
});

test.for([
  ['keys', '{ key: (m) => m.site }'],
  ['no keys', '{}'],
])("a job that reads another's output with %s loses no record and is not held up", ROUNDS, async ([, options]) => {
  const first = useApp(
    jobFile(`job.source('views', { timestamp: (v) => v.at })
      .keyBy((v) => [v.site, v.page])
      .window(h.tumbling('1m'))
      .aggregate('count', h.count(), (n, { key, window }) => ({ site: key[0], minute: window.start, n }))
      .sink('minutes', ${options});`),
  );
  const second = useApp(
    jobFile(`job.source('minutes', { timestamp: (m) => m.minute, watermarks: 'upstream' })
      .keyBy((m) => m.site)
      .window(h.tumbling('10m'))
      .aggregate('sum', h.sum((m) => m.n), (n, { key, window }) => ({ site: key, start: window.start, n }))
      .sink('totals');`),
  );
  const views = input('chained-jobs/views.jsonl');
  await first.source('views', 1, [...views, { ...views.at(-1), at: views.at(-1).at + 3_600_000 }]);
  second.topics.minutes = `${first.name}.minutes`;
  await first.createTopic(second.topics.minutes, 4);
  startStages(first, ['views', 'count']);
  startStages(second, ['minutes', 'sum']);
  await expectOutput(second, 'totals', 'chained-jobs');
});

test('days in Berlin follow the change of the clocks', ROUNDS, async () => {
  const app = useApp(
    jobFile(`job.source('sales', { schema: z.object({ shop: z.string(), at: z.date() }), timestamp: (s) => s.at })
      .keyBy((s) => s.shop)
      .window(h.calendar('day', { zone: 'Europe/Berlin' }))
      .aggregate('count', h.count(), (n, { key, window }) =>
        ({ shop: key, day: new Date(window.start).toLocaleDateString('sv', { timeZone: 'Europe/Berlin' }), n }))
      .sink('days');`),
  );
  await app.source('sales', 1, [...input('local-days/sales.csv'), { shop: 'a', at: '2026-04-01T00:00:01+02:00' }]);
  startStages(app, ['sales', 'count']);
  await expectOutput(app, 'days', 'local-days');
});

test('a replay passes the alerts that the live run passed', ROUNDS, async () => {
  const app = useApp(
    jobFile(`job.source('alerts', { schema: z.object({ device: z.string(), at: z.date() }), timestamp: (a) => a.at })
      .keyBy((a) => a.device)
      .process('once', {
        state: { seen: h.valueState({ ttl: '10m', timeDomain: 'event' }) },
        processElement(alert, ctx) {
          if (ctx.state.seen.value()) return;
          ctx.state.seen.update(true);
          ctx.collect(alert);
        },
      })
      .sink('passed');`),
  );
  await app.source('alerts', 1, input('replay-ttl/alerts.csv'));
  startStages(app, ['alerts', 'once']);
  await expectOutput(app, 'passed', 'replay-ttl');
});
