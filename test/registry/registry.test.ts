import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:https';
import { createInterface } from 'node:readline';
import { avro, protobuf } from 'headrace';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { RegistryCodecs } from '../../libs/formats/registry/registry-codecs.js';
import { succeeded } from '../support/app.js';
import { certificate } from '../support/certificate.js';
import { jobFile, scratchFile } from '../support/job-file.js';
import { freePort, run, start, until } from '../support/processes.js';
import { python, registryJar } from '../support/tools.js';
import { useApp } from '../support/use-app.js';

const PYTHON = python('confluent-kafka', ['confluent-kafka[avro,protobuf,json]==2.16.2']);
const PATH = '/apis/ccompat/v6';
const ONCE = ['--bounded', '--partitions', 1];
let port, url, server;

beforeAll(async () => {
  port = await freePort();
  url = `http://127.0.0.1:${port}${PATH}`;
  server = start('java', [
    '-Xmx512m',
    '-XX:TieredStopAtLevel=1',
    '-Dquarkus.http.host=127.0.0.1',
    `-Dquarkus.http.port=${port}`,
    '-jar',
    registryJar(),
  ]);
  await until('the registry has started', async () => (await fetch(`${url}/subjects`)).ok);
});

afterAll(() => server?.stop());

const call = async (method, path, body) =>
  (
    await fetch(url + path, {
      method,
      headers: { 'content-type': 'application/vnd.schemaregistry.v1+json' },
      body: body && JSON.stringify(body),
    })
  ).json();
const confluent = (app, action, kind, topic) =>
  run(PYTHON, ['test/registry/confluent.py', action, kind, app.servers.kafka, url, topic]);
const record = (name, fields) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({
    name: field,
    ...(type.default === undefined ? { type } : type),
  })),
});

const SALE = {
  id: 'string',
  big: 'long',
  at: { type: 'long', logicalType: 'timestamp-micros' },
  price: { type: 'bytes', logicalType: 'decimal', precision: 9, scale: 2 },
};
const PROTO =
  'syntax = "proto3"; package shop; import "google/protobuf/timestamp.proto"; enum E { A = 0; } message First { int32 n = 1; } message Sale { string id = 1; int64 big = 2; google.protobuf.Timestamp at = 3; }';
const READ = { id: 'é', big: String(2n ** 62n + 1n), at: '2024-02-01T10:00:00.000Z' };
const FORMATS = {
  avro: ['avro', { schema: record('Sale', SALE) }, { ...READ, price: '-12.50' }],
  json: [
    'jsonSchema',
    { schema: { $schema: 'http://json-schema.org/draft-07/schema#', title: 'Sale', type: 'object', required: ['id'] } },
    { id: 'é' },
  ],
  protobuf: ['protobuf', { schema: PROTO, message: 'Sale' }, READ],
};

test.each(Object.keys(FORMATS))(
  "%s: we read the keys and values of Confluent's serializers, and they read ours",
  async (kind) => {
    const [format, options, expected] = FORMATS[kind];
    const app = useApp(
      jobFile(`const s = job.source('in', { format: h.${format}(), keyFormat: h.${format}(), select: ({ key, value }) => ({ key, value }) });
      const own = h.${format}(${JSON.stringify(options)});
      s.sink('seen'); s.map((r) => r.value).sink('out', { format: own, keyFormat: own, key: (value) => value });`),
    );
    await app.source('in', 1);
    await confluent(app, 'write', kind, app.topics.in);
    await succeeded(app.worker([...ONCE, '--registry', url]));
    expect([await app.read('dead-letters'), await app.read('seen')]).toEqual([
      [],
      [{ key: expected, value: expected }],
    ]);
    expect(await confluent(app, 'read', kind, `${app.name}.out`)).toBe('same\n');
  },
);

/** In the form that `generated.py` prints. An object whose one key is no field's or map key's names a union's branch. */
function tagged(value, unions) {
  if (typeof value === 'bigint') return `bigint ${value}`;
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return `date ${value.toJSON()}`;
  if (Buffer.isBuffer(value)) return `bytes ${value.toString('hex')}`;
  const entries = Object.entries(value).map(([name, held]) => [name, tagged(held, unions)]);
  if (Array.isArray(value)) return entries.map(([, item]) => item);
  return unions && entries.length === 1 && !/^(f[Tn]|k)/.test(entries[0][0])
    ? entries[0][1]
    : Object.fromEntries(entries);
}

test.each(['avro', 'protobuf'])(
  "%s: generated schemas and values, also across versions, agree both ways with Confluent's",
  async (kind) => {
    await call('PUT', '/config', { compatibility: 'NONE' });
    const seeds = process.env.HR_TEST_RUNS ?? 100;
    const peer = spawn(PYTHON, ['-B', 'test/registry/generated.py', kind, url, seeds], {
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    onTestFinished(() => void peer.kill());
    const exited = once(peer, 'exit');
    const codecs = new RegistryCodecs({ url, logger: console, signal: AbortSignal.timeout(170_000) });
    const counts = { agreed: 0, refused: 0 };
    let current;
    const exchange = async ({ seed, options, record, value, before, after }) => {
      if (options === undefined) return expect(after, `seed ${seed}`).toEqual(before);
      if (current?.schema !== options.schema) {
        const format = { avro, protobuf }[kind](options);
        current = {
          ...options,
          decoder: await codecs.decoder(format),
          encode: await codecs.encoder(format, `again-${kind}-${seed}`),
        };
      }
      const read = async (bytes) =>
        (await current.decoder.prepare([bytes])) ?? current.decoder.decode(bytes, 0, bytes.length);
      const reading = read(Buffer.from(record, 'hex'));
      counts[value === undefined ? 'refused' : 'agreed']++;
      if (value === undefined) return expect(reading, `seed ${seed}`).rejects.toThrow(/job's schema/);
      const again = current.encode(await reading);
      for (const each of [await reading, await read(again)])
        expect(tagged(each, kind === 'avro'), `seed ${seed}: ${record} of ${options.schema}`).toEqual(value);
      return again.toString('hex');
    };
    for await (const line of createInterface(peer.stdout)) {
      const reply = await exchange(JSON.parse(line));
      peer.stdin.write(`${JSON.stringify(typeof reply === 'string' ? reply : null)}\n`);
    }
    expect([await exited, counts.agreed > 8 * seeds, counts.refused > 0]).toEqual([[0, null], true, kind === 'avro']);
  },
);

test('debezium(avro()) unwraps a change that send has written', async () => {
  const app = useApp(jobFile(`job.source('in', { format: h.debezium(h.avro()) }).sink('out');`));
  await app.source('in', 1);
  const row = record('Value', { id: 'long', at: { type: 'long', 'connect.name': 'io.debezium.time.MicroTimestamp' } });
  const schema = record('Envelope', { before: ['null', row], after: ['null', 'Value'], op: 'string', ts_ms: 'long' });
  await call('POST', `/subjects/${app.topics.in}-value/versions`, { schema: JSON.stringify(schema) });
  const lines = `{"value":{"op":"d","before":{"id":${READ.big},"at":1706781600000123},"after":null,"ts_ms":0}}\n{"key":"k","value":null}`;
  await app.command('send', ['--input', `in=${scratchFile('in.records.jsonl', lines)}`, '--registry', url]);
  await succeeded(app.worker([...ONCE, '--registry', url]));
  expect(await app.read('out')).toMatchObject([{ op: 'delete', row: { id: READ.big, at: READ.at } }]);
});

test('a reader schema with a reference takes older records, and the compatibility setting is left alone', async () => {
  const app = useApp();
  const subject = `${app.name}.out-value`;
  await call('POST', `/subjects/${app.name}-shop/versions`, {
    schema: JSON.stringify(record('Shop', { city: 'string' })),
  });
  await call('PUT', '/config', { compatibility: 'NONE' });
  const references = [{ name: 'Shop', subject: `${app.name}-shop`, version: 1 }];
  const schema = record('Sale', { id: 'string', at: SALE.at, shop: { type: 'Shop', default: { city: 'none' } } });
  const format = `h.avro(${JSON.stringify({ schema, references })})`;
  app.job = jobFile(
    `const s = job.source('in', { format: ${format} }); s.sink('seen'); s.sink('out', { format: ${format} });`,
  );
  await app.source('in', 1);
  await confluent(app, 'write', 'avro', app.topics.in);
  await app.kcat(['-P', '-t', app.topics.in], Buffer.from('\0\0\x7f\0\0x\nplain\n', 'latin1'));
  await succeeded(app.worker([...ONCE, '--registry', url]));
  expect(await app.read('seen')).toEqual([{ id: 'é', at: READ.at, shop: { city: 'none' } }]);
  expect((await app.read('dead-letters')).map(({ reason }) => reason)).toEqual([
    expect.stringMatching(/does not have it/),
    expect.stringMatching(/wire format/),
  ]);
  expect((await call('GET', `/config/${subject}`)).compatibilityLevel).not.toBe('BACKWARD');
  const tail = app.start('tail', ['out', '--registry', url]);
  await app.until('the reference is followed', () => tail.stdout.includes('"city":"none"'));
});

test('behind TLS and a password, an outage makes the job wait and a wrong password stops it', async () => {
  const tls = await certificate();
  let down = true;
  const gate = createServer({ cert: readFileSync(tls.cert), key: readFileSync(tls.key) }, (incoming, reply) => {
    if (incoming.headers.authorization !== `Basic ${btoa('job:open sesame')}`) return reply.writeHead(401).end();
    if (down) return reply.writeHead(503).end();
    incoming.pipe(
      request({ host: '127.0.0.1', port, path: incoming.url }, (found) =>
        found.pipe(reply.writeHead(found.statusCode, found.headers)),
      ),
    );
  });
  await new Promise((resolve) => gate.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void gate.close());
  const app = useApp(jobFile(`job.source('in', { format: h.jsonSchema() }).sink('out');`));
  const worker = (password) =>
    app.worker([
      ...ONCE,
      '--registry',
      `https://job:${password}@127.0.0.1:${gate.address().port}${PATH}`,
      '--registry-ca',
      tls.cert,
    ]);
  await app.source('in', 1);
  await confluent(app, 'write', 'json', app.topics.in);
  const refused = await worker('guess').exited;
  expect([
    refused.code,
    /did not accept the credentials/.test(refused.stderr),
    refused.stderr.includes('guess'),
  ]).toEqual([1, true, false]);
  const waiting = worker('open%20sesame');
  await app.until('it waits', () => waiting.stderr.includes('Waiting for the registry'));
  down = false;
  await succeeded(waiting);
  expect([await app.read('out'), await app.read('dead-letters'), waiting.stderr.includes('sesame')]).toEqual([
    [{ id: 'é' }],
    [],
    false,
  ]);
});

test('doctor checks subjects and compatibility, registers nothing, and does not wait for a registry that is down', async () => {
  const writing = (fields) =>
    jobFile(
      `job.source('in').sink('out', { format: h.avro(${JSON.stringify(fields ? { schema: record('R', fields) } : {})}) });`,
    );
  const app = useApp(writing());
  await app.source('in', 1);
  const subject = `${app.name}.out-value`;
  const verdict = async (fields, at = url) =>
    (await app.start('doctor', ['--registry', at], { job: writing(fields) }).exited).stdout;
  expect(await verdict()).toMatch(/^problem +Registry +The registry has no subject/m);
  expect(await verdict({ a: 'int' })).toMatch(/^ok +Registry/m);
  expect(await call('GET', '/subjects')).not.toContain(subject);
  await call('POST', `/subjects/${subject}/versions`, { schema: JSON.stringify(record('R', { a: 'int' })) });
  await call('PUT', `/config/${subject}`, { compatibility: 'BACKWARD' });
  expect(await verdict({ b: 'int' })).toMatch(/^problem +Registry .*not compatible/m);
  expect(await verdict({ a: 'int' }, `http://127.0.0.1:${await freePort()}`)).toMatch(
    /^problem +Registry +Could not get the registry/m,
  );
});
