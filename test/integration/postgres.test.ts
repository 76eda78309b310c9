import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../support/postgres-server.js';
import { freePort, start } from '../support/processes.js';
import { useApp } from '../support/use-app.js';

const payment = (n) => ({ account: `é'${(n * 7) % 500}`, cents: (n % 97) - 5 });

test('totals are exact in Postgres and over HTTP, through kills, a rescale and a crash of Postgres', async () => {
  const [app, postgres, port] = [useApp('services/totals'), await startPostgres(), await freePort()];
  onTestFinished(postgres.stop);
  const options = { env: { HEADRACE_PARAM_DATABASE: postgres.url } };
  const launch = (stage) => app.worker(['--stage', stage, '--partitions', 2], options);
  const written = async () => Number((await postgres.query('select count(*) from history'))[0]);
  const moved = async () => {
    const before = await written().catch(() => 0);
    await app.until('more is written', async () => (await written()) > before);
  };
  await app.source('payments', 2);
  let [sent, loading] = [0, true];
  const load = (async () => {
    for (; loading; sent += 500, await delay(100))
      await app.deal(
        'payments',
        2,
        Array.from({ length: 500 }, (_, n) => payment(sent + n)),
      );
  })();
  const workers = Object.fromEntries(['payments', 'total', 'db'].map((stage) => [stage, launch(stage)]));
  const env = { KAFKA: app.servers.kafka, REDIS: app.servers.redis, APP: app.name, PORT: port };
  app.processes.push(start(process.execPath, ['--import', 'tsx', 'services/totals/serve.ts'], { env }));

  for (const stage of ['db', 'total', 'db']) {
    await moved();
    await workers[stage].stop('SIGKILL');
    workers[stage] = launch(stage);
  }
  await moved();
  await postgres.stop();
  await app.until('status has the reason', async () =>
    /db has not been able to write since .*ECONNREFUSED/.test(await app.command('status', [], options)),
  );
  expect((await workers.db.stop('SIGTERM')).code).toBe(0);
  workers.db = launch('db');
  await postgres.start();
  await moved();
  for (const stage of ['db', 'total']) await app.command('rescale', ['--stage', stage, '--partitions', 3], options);
  await moved();
  loading = false;
  await load;

  const expected = new Map();
  for (const { account, cents } of Array.from({ length: sent }, (_, n) => payment(n))) {
    const before = expected.get(account) ?? { payments: 0, cents: 0 };
    expected.set(account, { payments: before.payments + 1, cents: before.cents + cents });
  }
  await app.until('all is written', async () => (await written()) >= sent);
  const rows = await postgres.query('select account, payments, cents from balances');
  expect(new Map(rows.map(([account, ...totals]) => [account, { payments: +totals[0], cents: +totals[1] }]))).toEqual(
    expected,
  );
  expect(await postgres.query('select count(*), count(distinct (account, payments)) from history')).toEqual([
    [`${sent}`, `${sent}`],
  ]);
  const get = (account) => fetch(`http://127.0.0.1:${port}/${encodeURIComponent(account)}`);
  expect([await (await get("é'7")).json(), (await get('nobody')).status]).toEqual([expected.get("é'7"), 404]);
  expect(app.processes.map(({ stderr }) => stderr).join()).not.toContain('hidden-word');
});
