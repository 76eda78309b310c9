import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { generate } from '../bench/records.js';
import { canonical } from '../support/canonical.js';
import { billCheck } from '../support/models.js';
import { useApp } from '../support/use-app.js';

test('bill-check goes from 2 to 5 to 3 partitions under load, though the command and a worker are killed', async () => {
  const app = useApp('services/bill-check');
  const sent = { orders: [], payments: [] };
  for (const name of Object.keys(sent)) await app.source(name, 1);
  const workers = [0, 1].map(() => app.worker(['--partitions', 2]));
  let loading = true;
  const load = (async () => {
    for (; loading; await delay(200)) {
      for (const [name, all] of Object.entries(sent)) {
        const more = generate(name, 300, all.length).map((record, i) => ({
          ...record,
          ts: all.length + i + (name === 'payments' ? 2000 : 0),
        }));
        all.push(...more);
        await app.write(name, more);
      }
    }
  })();
  const rescale = (partitions) => ['rescale', ['--stage', 'match', '--partitions', partitions]];
  await app.awaitOutput('matched', 1);
  const killed = app.start(...rescale(5));
  await app.until('the copy has begun', () => killed.stderr.includes('Copied task 1'), { every: 1 });
  await killed.stop();
  await app.command(...rescale(5));
  expect((await app.status()).match.partitions).toBe(5);
  const second = app.start(...rescale(3));
  await app.until('the second has begun', () => second.stderr.includes('Rescaling'), { every: 1 });
  await workers[0].stop();
  expect((await second.exited).code).toBe(0);
  await app.until('three tasks run', async () => (await app.status()).match.running === 3);
  loading = false;
  await load;
  for (const name of Object.keys(sent)) await app.write(name, [{ orderId: name, source: '', status: '', ts: 1e11 }]);
  for (const [output, values] of Object.entries(billCheck(sent.orders, sent.payments))) {
    expect(canonical(await app.awaitOutput(output, values.length))).toEqual(canonical(values));
  }
});

test('an added source partition is picked up, and status names it when it holds event time', async () => {
  const app = useApp('services/top-n');
  const reading = (ts) => ({ id: 's', ts, vc: 1 });
  await app.source('readings', 2, [reading(1), reading(2)]);
  app.worker(['--partitions', 1]);
  await app.until('it runs', async () => (await app.status()).readings.recordsIn === 2);
  await app.admin((admin) => admin.createPartitions({ topicPartitions: [{ topic: app.topics.readings, count: 3 }] }));
  await app.until('the third task runs', async () => (await app.status()).readings.running === 3);
  await app.deal('readings', 2, [reading(60), reading(60)]);
  await app.until('status explains', async () =>
    /readings partition 2 is holding event time.*idleAfter/.test(await app.command('status')),
  );
  expect(await app.read('top')).toEqual([]);
  await app.write('readings', [reading(3), reading(60)], 2);
  expect(await app.awaitOutput('top', 2)).toEqual(
    [5000, 10_000].map((windowEnd) => ({ windowEnd, top: [{ vc: 1, count: 3 }] })),
  );
});
