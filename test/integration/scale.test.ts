import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { generate } from '../bench/records.js';
import { canonical } from '../support/canonical.js';
import { jobFile } from '../support/job-file.js';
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
  await app.until('the third is read', async () => /partition 2 is holding/.test(await app.command('status')));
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

test('a few tasks read a wide topic, a lag monitor sees each partition, and apply changes their number', async () => {
  const app = useApp(jobFile(`job.source('in').sink('out');`));
  const numbers = (from) => Array.from({ length: 24 }, (_, n) => from + n);
  await app.source('in', 12, numbers(0));
  for (let n = 0; n < 2; n++) app.worker(['--partitions', 3]);
  const offsets = async () => {
    const [{ partitions }] = await app.admin((admin) =>
      admin.fetchOffsets({ groupId: `${app.name}.in`, topics: [app.topics.in] }),
    );
    return partitions.map(({ offset }) => offset).join();
  };
  await app.until('all is read', async () => (await offsets()) === Array(12).fill(2).join());
  expect(await app.command('apply', ['--at-least', 'in=2']).then(() => app.status())).toMatchObject({
    in: { partitions: 3 },
  });
  await expect(app.command('rescale', ['--stage', 'in', '--partitions', 13])).rejects.toThrow(/which has 12/);
  await app.command('apply', ['--at-least', 'in=20']);
  await app.deal('in', 12, numbers(24));
  await app.until('the rest is read', async () => (await offsets()) === Array(12).fill(4).join());
  expect((await app.status()).in.partitions).toBe(12);
  expect((await app.read('out')).sort((a, b) => a - b)).toEqual([...numbers(0), ...numbers(24)]);
});
