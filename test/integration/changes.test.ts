import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Kafka, logLevel, Partitioners } from 'kafkajs';
import { expect, onTestFinished, test } from 'vitest';
import { generate } from '../bench/records.js';
import { succeeded } from '../support/app.js';
import { canonical } from '../support/canonical.js';
import { jobFile, scratchFile } from '../support/job-file.js';
import { billCheck } from '../support/models.js';
import { headrace, scratch } from '../support/processes.js';
import { startServers } from '../support/servers.js';
import { ROOT } from '../support/tools.js';
import { useApp } from '../support/use-app.js';

const STAGES = ['orders', 'payments', 'match'];

function withTally() {
  const path = join(dirname(jobFile('')), 'job.mts');
  const tally = `orders.keyBy((order) => order.source).reduce('tally', (_, order) => order).sink('seen');`;
  writeFileSync(path, readFileSync(join(ROOT, 'services/bill-check/job.ts'), 'utf8').replace(/}\);\n$/, `${tally}});`));
  return path;
}

/** Copies a topic with its timestamps, as a mirror does, to other offsets. */
async function mirror(from, to, name) {
  await to.source(name, 1, ['gone']);
  await to.admin(async (admin) => {
    await admin.fetchTopicOffsets(to.topics[name]);
    await admin.deleteTopicRecords({ topic: to.topics[name], partitions: [{ partition: 0, offset: '1' }] });
  });
  const lines = (await from.readText(name, '%T %s\n')).trimEnd().split('\n');
  const messages = lines.map((line) => ({
    timestamp: line.split(' ', 1)[0],
    value: line.slice(line.indexOf(' ') + 1),
  }));
  const producer = new Kafka({ brokers: [to.servers.kafka], logLevel: logLevel.NOTHING }).producer({
    createPartitioner: Partitioners.DefaultPartitioner,
  });
  await producer.connect();
  while (messages.length > 0) await producer.send({ topic: to.topics[name], messages: messages.splice(0, 2000) });
  await producer.disconnect();
}

test('bill-check gains a stage, loses it and moves to other servers under load, though commands and workers are killed', {
  timeout: 400_000,
}, async () => {
  const app = useApp('services/bill-check');
  const sent = { orders: [], payments: [] };
  for (const name of Object.keys(sent)) await app.source(name, 1);
  const workerOf = (stage, job) => app.worker(['--partitions', 2, '--stage', stage], { job });
  let workers = STAGES.map((stage) => workerOf(stage));
  let loading = true;
  const load = (async () => {
    for (; loading; await delay(300)) {
      for (const [name, all] of Object.entries(sent)) {
        const more = generate(name, 100, all.length).map((record, i) => ({
          ...record,
          ts: all.length + i + (name === 'payments' ? 2000 : 0),
        }));
        all.push(...more);
        await app.write(name, more);
      }
    }
  })();
  const second = startServers();
  onTestFinished(async () => (await second).stop());
  const ends = () => Promise.all(workers.map(async ({ exited }) => (await exited).code));
  await app.awaitOutput('matched', 1);

  const grown = withTally();
  expect((await workerOf('tally', grown).exited).stderr).toMatch(/stage tally is new.*headrace apply \S+ --kafka/s);
  expect(await app.command('apply', ['--dry-run'], { job: grown })).toMatch(/match +kept\ntally +made\n/);
  await app.command('apply', [], { job: grown });
  expect(await ends()).toEqual([1, 1, 1]);
  workers = [...STAGES, 'tally'].map((stage) => workerOf(stage, grown));
  await app.awaitOutput('seen', 100);

  await expect(app.command('apply')).rejects.toThrow(
    /stage tally is gone.*headrace apply services\/bill-check .* --drop tally/s,
  );
  const killed = app.start('apply', ['--drop', 'tally']);
  await app.until('it cuts', () => killed.stderr.includes('Taking a cut'), { every: 5 });
  await killed.stop();
  const again = app.start('apply', ['--drop', 'tally']);
  await app.until('it cuts again', () => again.stderr.includes('Taking a cut'), { every: 5 });
  await workers[2].stop();
  workers[2] = workerOf('match', grown);
  await succeeded(again);
  expect(await ends()).toEqual([1, 1, 1, 1]);
  expect(
    (await app.admin((admin) => admin.listTopics())).filter((topic) => topic.startsWith(`${app.name}.headrace.tally`)),
  ).toEqual([]);
  workers = STAGES.map((stage) => workerOf(stage));
  await app.awaitOutput('matched', (await app.read('matched')).length + 100);

  const file = join(scratch(), 'bills.savepoint');
  const save = () => app.start('savepoint', ['--to', file, '--stop']);
  const cutOff = save();
  await app.until('the job is paused', () => cutOff.stderr.includes('Took a cut'), { every: 1 });
  await cutOff.stop();
  const saving = save();
  await workers[0].stop();
  workers[0] = workerOf('orders');
  await succeeded(saving);
  await delay(1000);
  loading = false;
  await load;

  const moved = useApp('services/bill-check', await second);
  for (const name of Object.keys(sent)) await mirror(app, moved, name);
  const first = moved.worker(['--from', file, '--partitions', 3]);
  await moved.until('it loads', () => first.stderr.includes('goes on in'), { every: 1 });
  await first.stop();
  for (const stage of STAGES) moved.worker(['--from', file, '--partitions', 3, '--stage', stage]);
  for (const name of Object.keys(sent)) await moved.write(name, [{ orderId: name, source: '', status: '', ts: 1e11 }]);
  for (const [output, values] of Object.entries(billCheck(sent.orders, sent.payments))) {
    const before = await app.read(output);
    expect(canonical([...before, ...(await moved.awaitOutput(output, values.length - before.length))])).toEqual(
      canonical(values),
    );
  }
  expect(first.stderr).toMatch(/Nothing there is read twice/);
  const seen = (await app.read('seen')).map(({ orderId }) => orderId).sort();
  const at = sent.orders.findIndex(({ orderId }) => seen.includes(orderId));
  expect(seen).toEqual(
    sent.orders
      .slice(at, at + seen.length)
      .map(({ orderId }) => orderId)
      .sort(),
  );
});

const SUMS = (startAt = 'earliest') => `console.log('loaded');
job.source('in', { startAt: '${startAt}' }).keyBy((n) => n % 2).reduce('sum', (a, b) => a + b).sink('out');`;

test('history from a file starts a job, whose savepoints go to a folder and a pipe, and rewind it', async () => {
  const app = useApp(jobFile(SUMS()));
  const [history, folder] = [join(scratch(), 'history'), scratch()];
  await headrace(['run', app.job, '--input', `in=${scratchFile('in.jsonl', '101\n1001')}`, '--savepoint', history])
    .exited;
  await app.source('in', 1, [1]);
  const damaged = scratchFile('damaged', readFileSync(history).subarray(0, -3));
  expect((await app.worker(['--from', damaged]).exited).stderr).toMatch(/cut short/);
  expect((await app.admin((admin) => admin.listTopics())).filter((topic) => topic.startsWith(app.name))).toEqual([]);
  const worker = app.worker(['--from', history]);
  expect(await app.awaitOutput('out', 1)).toEqual([1103]);

  const piped = app.start('savepoint', ['--to', '-']);
  const chunks = [];
  piped.child.stdout.setEncoding('hex').on('data', (hex) => chunks.push(hex));
  await piped.exited;
  await app.write('in', [3]);
  await app.awaitOutput('out', 2);
  await worker.stop('SIGTERM');
  for (let n = 0; n < 3; n++) await app.command('savepoint', ['--to', folder, '--keep', 2]);
  expect(readdirSync(folder)).toEqual(Array(2).fill(expect.stringMatching(`^${app.name}-20.*Z.savepoint$`)));
  const { stderr } = await app.start('apply', ['--from', 'nowhere', '--drop', 'sum', '--partitions', 9], {
    job: jobFile(SUMS('latest')),
  }).exited;
  expect(stderr).toMatch(
    /--from has no effect.*startAt 'latest' of in has no effect.*--partitions 9 has no effect.*--drop sum has no effect.*fits/s,
  );

  await app.command('reset', ['--yes']);
  app.worker(['--from', '-', '--partitions', 1], { input: Buffer.from(chunks.join(''), 'hex') });
  expect((await app.awaitOutput('out', 3)).sort()).toEqual([1103, 1106, 1106]);
});
