/** A broker that makes its clients wait: for quotas, for a group to form, and for records to be deleted. */
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { succeeded } from '../support/app.js';
import { jobFile } from '../support/job-file.js';
import { setQuotas } from '../support/kafka-admin.js';
import { startKafka } from '../support/kafka-server.js';
import { scrape, summing, total } from '../support/outcomes.js';
import { freePort } from '../support/processes.js';
import { relay } from '../support/relay.js';
import { useApp } from '../support/use-app.js';

let kafka, relayed;
const connections = new Set();
const held = [];

beforeAll(async () => {
  const [outer, inner] = [await freePort(), await freePort()];
  relayed = ['--kafka', `127.0.0.1:${outer}`];
  relay(outer, inner, ({ key, clientId }, link) => {
    connections.add(link);
    if (key === 21 && clientId === 'headrace') held.push(Object.assign(link, { held: true }));
  });
  const settings = ({ port, controllerPort }) => ({
    listeners: `PLAINTEXT://127.0.0.1:${port},CONTROLLER://127.0.0.1:${controllerPort},RELAYED://127.0.0.1:${inner}`,
    'advertised.listeners': `PLAINTEXT://127.0.0.1:${port},RELAYED://127.0.0.1:${outer}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,RELAYED:PLAINTEXT',
    'group.initial.rebalance.delay.ms': 3000,
  });
  kafka = await startKafka({ settings });
});

const quotas = (rates) => setQuotas(kafka.nodes[0].port, rates);
afterEach(() => quotas({ producer_byte_rate: null, consumer_byte_rate: null }));
afterAll(() => kafka?.stop());

async function copying(records, rates) {
  const app = useApp(jobFile(`job.source('in').sink('out', { key: ({ n }) => n });`), { kafka: kafka.brokers });
  await app.source(
    'in',
    4,
    Array.from({ length: records }, (_, n) => ({ n, pad: 'x'.repeat(30_000) })),
  );
  await quotas(rates);
  const port = await freePort();
  const worker = app.worker([...relayed, '--bounded', '--http', port]);
  const copied = async () =>
    (await app.readText('out', '%k\n'))
      .split('\n')
      .slice(0, -1)
      .map(Number)
      .sort((a, b) => a - b);
  const expectAll = async () => {
    await succeeded(worker);
    expect(await copied()).toEqual(Array.from({ length: records }, (_, n) => n));
    expect(worker.stderr).not.toMatch(/Starting the task again/);
  };
  return {
    app,
    worker,
    copied,
    expectAll,
    throttled: async (quota) => total(await scrape(port), new RegExp(`throttled.*"${quota}"`)),
  };
}

test('under a produce quota a backlog that would outlast any transaction is committed bit by bit', async () => {
  const { app, worker, copied, expectAll, throttled } = await copying(2000, { producer_byte_rate: 400_000 });
  await app.until(
    'it has been throttled for longer than a transaction may last',
    async () => (await throttled('produce')) > 60,
    { timeout: 150_000, every: 1000 },
  );
  // A minute at the quota is 800 records.
  expect((await copied()).length).toBeGreaterThan(600);
  expect(worker.stderr).toMatch(/over its produce quota \(producer_byte_rate\)/);
  await quotas({ producer_byte_rate: null });
  await expectAll();
});

test("one call's output that takes over a minute at the quota gets a longer transaction", async () => {
  const app = useApp(jobFile(`job.source('in').flatMap((n) => Array(n).fill('x'.repeat(1000))).sink('out');`), {
    kafka: kafka.brokers,
  });
  await app.source('in', 1, [14_000]);
  await quotas({ producer_byte_rate: 200_000 });
  const { stderr } = await succeeded(app.worker(['--bounded', '--partitions', 1]));
  expect([(await app.read('out')).length, stderr.match(/Starting the task again/g).length]).toEqual([14_000, 1]);
});

test('under a fetch quota it waits on the same connections', async () => {
  connections.clear();
  const { worker, expectAll } = await copying(800, { consumer_byte_rate: 1_000_000 });
  await expectAll();
  expect(worker.stderr).toMatch(/over its fetch quota/);
  expect(connections.size).toBeLessThan(30);
});

test('commits go on while a request to delete records gets no reply', async () => {
  const app = useApp(summing(), { kafka: kafka.brokers });
  await app.source('in', 1, [1]);
  app.worker([...relayed, '--partitions', 1]);
  await app.until('frames are being deleted', () => held.length > 0);
  await app.write('in', [2]);
  expect([await app.awaitOutput('out', 2), app.logs()]).toEqual([[1, 3], '']);
});

test('a worker that is stopped during its first join leaves no member behind', async () => {
  const app = useApp(summing(), { kafka: kafka.brokers });
  await app.source('in', 1);
  const members = async () =>
    (await app.admin((admin) => admin.describeGroups([`${app.name}.in`, `${app.name}.add`]))).groups.flatMap(
      (group) => group.members,
    ).length;
  const worker = app.worker(['--session-timeout', '5m', '--partitions', 1]);
  await app.until('it is joining', async () => (await members()) === 2);
  await worker.stop('SIGTERM');
  expect([worker.code, worker.stderr.includes('Task started'), await members()]).toEqual([0, false, 0]);
  await app.command('reset', ['--yes']);
});
