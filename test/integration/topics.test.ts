import { Kafka, logLevel, Partitioners } from 'kafkajs';
import { expect, test } from 'vitest';
import { succeeded } from '../support/app.js';
import { canonical } from '../support/canonical.js';
import { jobFile, scratchFile } from '../support/job-file.js';
import { useApp } from '../support/use-app.js';

const CODECS = ['gzip', 'snappy', 'lz4', 'zstd'];
const ONCE = ['--bounded', '--partitions', 3];

test('overlapping aborted transactions of several producers never reach an operator', async () => {
  const app = useApp(jobFile(`job.source('in').map((n) => n).sink('out');`));
  await app.source('in', 1);
  const kafka = new Kafka({ brokers: [app.servers.kafka], logLevel: logLevel.NOTHING, connectionTimeout: 5000 });
  const producers = [0, 1, 2, 3].map((n) =>
    kafka.producer({ transactionalId: `${app.name}-${n}`, createPartitioner: Partitioners.DefaultPartitioner }),
  );
  await Promise.all(producers.map((producer) => producer.connect()));
  const committed = [];
  for (const commits of [2, 0, 3]) {
    const open = await Promise.all(producers.map((producer) => producer.transaction()));
    for (const [n, transaction] of [...open.entries(), ...open.entries()]) {
      // Four zero bytes are also the key of an abort marker.
      await transaction.send({
        topic: app.topics.in,
        messages: [{ key: Buffer.alloc(4), value: `"${commits}:${n}"` }],
      });
      if (n === commits) committed.push(`${commits}:${n}`);
    }
    for (const n of [3, 2, 1, 0]) await (n === commits ? open[n].commit() : open[n].abort());
  }
  await Promise.all(producers.map((producer) => producer.disconnect()));
  await succeeded(app.worker(ONCE));
  expect(await app.read('out')).toEqual(committed);
});

test('all four compressions are read and written, and broken records are exactly the dead letters', async () => {
  const sinks = CODECS.map((codec) => `s.sink('${codec}', { compression: '${codec}' });`).join('');
  const app = useApp(
    jobFile(`const s = job.source('in', { schema: z.object({ n: z.int(), pad: z.string() }) }); ${sinks}`),
  );
  await app.source('in', 1);
  const good = Array.from({ length: 300 }, (_, n) => ({ n, pad: 'é'.repeat(100) }));
  const bad = [
    Buffer.from('{"n":'),
    Buffer.from('{"n":"one"}'),
    Buffer.from([0x22, 0xff, 0x22]),
    Buffer.from('['.repeat(500) + ']'.repeat(500)),
  ];
  for (const [n, codec] of CODECS.entries()) {
    const lines = good.map((value) => Buffer.from(JSON.stringify(value))).toSpliced(100, 0, bad[n]);
    await app.kcat(
      ['-P', '-t', app.topics.in, '-z', codec],
      Buffer.concat(lines.flatMap((line) => [line, Buffer.from('\n')])),
    );
  }
  await succeeded(app.worker(ONCE));
  for (const codec of CODECS) expect(await app.read(codec)).toEqual(CODECS.flatMap(() => good));
  const letters = (await app.read('dead-letters')).map(({ bytes, origin }) => [Buffer.from(bytes, 'base64'), origin]);
  expect(letters).toEqual(bad.map((bytes, n) => [bytes, `${app.topics.in} partition 0 offset ${301 * n + 100}`]));
});

test('keys, headers, timestamps and tombstones go in and out, and keys land where Java puts them', async () => {
  const app = useApp(
    jobFile(`job.source('in', { format: 'text', select: ({ key, value, headers, timestamp }) => ({ key, value, via: String(headers.via), timestamp }), timestamp: (r) => r.timestamp })
      .sink('out', { key: (r) => r.key, headers: (r) => ({ via: r.via }), format: { encode: (r) => r.value } });
    job.source('plain', { format: 'bytes' }).sink('bytes', { format: 'bytes' });`),
  );
  await app.source('in', 3);
  app.topics.plain = app.topics.in;
  await app.kcat(
    ['-P', '-t', app.topics.in, '-K', ':', '-Z', '-H', 'via=web', '-X', 'partitioner=murmur2'],
    'a:1\nbb:2\nccc:3\ndddd:4\ngone:\n',
  );
  await succeeded(app.worker(ONCE));
  const lines = async (name, format) => (await app.readText(name, format)).trim().split('\n').sort();
  expect(await lines('out', '%p %k %S %s %h %T\n')).toEqual(await lines('in', '%p %k %S %s %h %T\n'));
  expect(await lines('bytes')).toEqual(['1', '2', '3', '4']);
});

test('a source starts at the latest record or at a time, and event times that a topic would refuse or drop are replaced', async () => {
  const app = useApp();
  await app.source('now', 1, [1]);
  const from = Date.now() + 1;
  app.topics.since = app.topics.now;
  await app.write('now', [2, 9e12]);
  await app.createTopic(`${app.name}.since-out`, 1);
  app.job = jobFile(
    `job.source('now', { startAt: 'latest' }).sink('now-out'); job.source('since', { startAt: new Date(${from}), timestamp: (n) => n }).sink('since-out');`,
  );
  await succeeded(app.worker(ONCE));
  expect([await app.read('now-out'), await app.read('since-out')]).toEqual([[], [2, 9e12]]);
  for (const time of (await app.readText('since-out', '%T\n')).trim().split('\n'))
    expect(time >= from && time <= Date.now()).toBe(true);
});

test.each(['exists', 'is missing'])(
  'send puts a file into a topic that %s, and tail follows an output',
  async (topic) => {
    const app = useApp('services/sensor-alerts');
    if (topic === 'exists') await app.source('readings', 2);
    else app.topics.readings = `in-${app.name}`;
    await app.command('send', ['--input', `readings=${scratchFile('in.csv', 'id;ts;vc\na;1,5;11\nb;2;12\n')}`]);
    await succeeded(app.worker([...ONCE, '--workers', 2]));
    const tail = app.start('tail', ['warnings']);
    await app.until('both are shown', () => tail.stdout.split('\n').length === 3);
    expect([(await tail.stop('SIGINT')).code, tail.stdout.trim().split('\n').sort()]).toEqual([
      0,
      canonical([
        { id: 'a', vc: 11 },
        { id: 'b', vc: 12 },
      ]),
    ]);
  },
);
