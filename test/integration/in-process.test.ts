/** `runJob` and `openState` on real servers. */
import * as h from 'headrace';
import { openState, runJob } from 'headrace/run';
import { Registry } from 'prom-client';
import { expect, onTestFinished, test } from 'vitest';
import { jobFile } from '../support/job-file.js';
import { freePort, start } from '../support/processes.js';
import { startRedis } from '../support/redis-server.js';
import { useApp } from '../support/use-app.js';

const silent = { info() {}, warn() {} };
const seen = h.counter('seen_total', { labels: ['parity'] });
const range = (from, to) => Array.from({ length: to - from }, (_, n) => from + n);

const counting = (name = 'count', ttl = undefined) =>
  h.defineJob('test', (job) => {
    const counts = job
      .source('in')
      .keyBy((n) => n % 5000)
      .process(name, {
        state: { n: h.valueState({ ttl }), large: h.listState() },
        processElement(n, ctx) {
          if (n < 0) throw new Error('it is negative');
          if (n === 7) h.log.info('Seven', { n });
          if (n === 1) ctx.state.large.addAll(range(0, 50_000));
          seen.inc(1, { parity: n % 2 });
          ctx.state.n.update((ctx.state.n.value() ?? 0) + 1);
          ctx.collect(n);
        },
      });
    (name === 'count' ? counts : counts.formerly('count')).sink('out');
  });

async function started(values, servers = {}) {
  const app = useApp(
    jobFile(
      `job.source('in').keyBy((n) => n).process('count', { state: { n: h.valueState(), large: h.listState() }, processElement() {} }).sink('out');`,
    ),
    servers,
  );
  await app.source('in', 2, values);
  const site = { kafka: app.servers.kafka, redis: app.servers.redis, app: app.name, topic: app.topics };
  const run = async (options, job = counting()) => {
    const running = await runJob(job, { ...site, logger: silent, partitions: 2, ...options });
    onTestFinished(running.stop);
    return running;
  };
  const open = async (job = counting()) => {
    const reader = await openState(job, site);
    onTestFinished(reader.close);
    return reader;
  };
  return { app, site, run, open };
}

test("two runs share the caller's logger and registry, and a signal stops them", async () => {
  const { app, run } = await started(range(0, 10));
  const [lines, metrics, stop] = [[], new Registry(), new AbortController()];
  const logger = { ...silent, info: (...line) => lines.push(line) };
  const runs = [];
  for (const stage of ['in', 'count']) runs.push(await run({ stage, logger, metrics, signal: stop.signal }));
  await app.awaitOutput('out', 10);
  const text = await metrics.metrics();
  expect(runs.map(({ ready }) => ready)).toEqual([true, true]);
  expect(lines).toContainEqual(['Seven', { job: 'test', stage: 'count', partition: expect.any(Number), key: 7, n: 7 }]);
  expect(text).toContain(`seen_total{parity="1",stage="count",app="${app.name}"} 5`);
  expect([text.match(/^headrace_records_in_total/gm).length, text.match(/^headrace_cpu/gm).length]).toEqual([4, 1]);
  stop.abort();
  await Promise.all(runs.map(({ done }) => done));
  expect([runs[0].ready, metrics.getMetricsAsArray()]).toEqual([false, []]);
});

test('a failure rejects done, and a refusal rejects the start', async () => {
  const { run } = await started([-1]);
  const running = await run();
  await expect(running.done).rejects.toThrow(/count failed .*it is negative/);
  await expect(run({}, counting('other'))).rejects.toThrow(/headrace apply/);
});

test('nothing is left open, and no signal is taken, after a stop or a failed start', async () => {
  const { site } = await started([1]);
  const script = jobFile('').replace('job.mjs', '');
  const code = `import { defineJob } from 'headrace'; import { openState, runJob } from 'headrace/run';
    const site = ${JSON.stringify(site)};
    const taken = {}; taken.promise = new Promise((resolve) => { taken.resolve = resolve; });
    const job = defineJob('test', (job) => job.source('in').keyBy((n) => n).reduce('sum', Math.max).sinkTo('to', { write: taken.resolve }));
    await runJob(job, { ...site, redis: 'redis://127.0.0.1:${await freePort()}' }).catch(() => console.log('refused'));
    await (await runJob(job, site)).stop();
    const [running, reader] = [await runJob(job, site), await openState(job, site)];
    await taken.promise;
    await reader.get('sum', 1);
    await Promise.all([running.stop(), reader.close()]);
    setImmediate(() => console.log(process.getActiveResourcesInfo().filter((kind) => !/Pipe|Immediate/.test(kind)), process.listenerCount('SIGTERM')));`;
  const ended = await start(process.execPath, ['--input-type=module', '-e', code], { cwd: script }).exited;
  expect([ended.code, ended.stdout, ended.stderr]).toEqual([0, 'refused\n[] 0\n', '']);
});

test("a job's own metrics are served from all of its workers", async () => {
  const [app, port] = [
    useApp(
      jobFile(`const [all, last, sizes] = [h.counter('all_total'), h.gauge('last'), h.histogram('sizes', { buckets: [10] })];
    job.source('in').keyBy((n) => n).reduce('r', Math.max).map((n) => { all.inc(); last.set(1); sizes.observe(n); h.log.warn('Seen', { big: 1n }); return n; }).sink('out');`),
    ),
    await freePort(),
  ];
  await app.source('in', 2);
  const worker = app.worker(['--workers', 2, '--http', port]);
  const scrape = async (path) => (await fetch(`http://127.0.0.1:${port}/${path}`)).text();
  await app.until(
    'both workers have tasks',
    async () => worker.stderr.split('Task started').length > 6 && (await scrape('readyz')) === 'ok\n',
  );
  await app.deal('in', 2, range(0, 100));
  await app.awaitOutput('out', 100);
  const text = await scrape('metrics');
  const numberOf = (name) => Number(new RegExp(`^${name}.* (\\d+)$`, 'm').exec(text)[1]);
  // A task that moves between the workers may take a record twice.
  expect([numberOf('all_total') >= 100, numberOf('sizes_bucket') >= 11, numberOf('last')]).toEqual([true, true, 1]);
  expect(worker.stderr).toMatch(
    /"level":"warn",.*"job":"test","stage":"r","partition":\d,"key":42,"big":"1","message":"Seen"/,
  );
});

test('a reader gets keys and pages, and follows a rescale and a rename', async () => {
  const { app, run, open } = await started(range(0, 6000));
  const [running, reader] = [await run(), await open()];
  await app.awaitOutput('out', 6000);
  const counts = async () => (await reader.getMany('count', [0, 4999, 'none'])).map(({ key, state }) => [key, state.n]);
  const expected = [
    [0, 2],
    [4999, 1],
    ['none', undefined],
  ];
  await expect.poll(counts).toEqual(expected);
  expect((await reader.get('count', 1)).state.large).toEqual(range(0, 50_000));
  const keys = new Set();
  const first = await reader.page('count');
  for (let page = first; ; page = await reader.page('count', page.next)) {
    for (const { key } of page.entries) keys.add(key);
    if (page.next === undefined) break;
  }
  expect([keys.size, first.entries.length < 5000]).toEqual([5000, true]);

  await app.command('rescale', ['--stage', 'count', '--partitions', 3]);
  expect(await counts()).toEqual(expected);
  await expect(reader.page('count', first.next)).rejects.toThrow(/page from the start/);
  await running.stop();
  const renamed = `job.source('in').keyBy((n) => n).process('tally', { state: { n: h.valueState(TTL), large: h.listState() }, processElement() {} }).formerly('count').sink('out');`;
  await app.command('apply', [], { job: jobFile(renamed.replace('TTL', '')) });
  await run({}, counting('tally'));
  await app.write('in', [0]);
  await expect.poll(async () => (await reader.get('count', 0)).state.n, { timeout: 30_000 }).toBe(3);
  await app.command('apply', [], { job: jobFile(renamed.replace('TTL', "{ ttl: '1d' }")) });
  await expect(reader.get('count', 0)).rejects.toThrow(/otherwise than this code.*ttl/);
});

test('a reader says when Redis is behind, empty or being rebuilt', async () => {
  const redis = await startRedis();
  onTestFinished(redis.stop);
  const { app, run, open } = await started([0], { redis: redis.url });
  const [running, reader] = [await run({ partitions: 1 }), await open()];
  await app.awaitOutput('out', 1);
  const [rows] = await redis.call('keys', '*:count:*:rows');
  await expect.poll(async () => (await reader.get('count', 0)).state.n).toBe(1);
  await redis.call('copy', rows, 'earlier');
  await app.write('in', [0]);
  await app.awaitOutput('out', 2);
  await running.stop();
  const get = () => reader.get('count', 0);
  expect(await get()).toEqual({ key: 0, state: { n: 2 }, eventTimers: [], processingTimers: [] });
  await redis.call('rename', 'earlier', rows);
  await expect.poll(get, { timeout: 30_000 }).toMatchObject({ state: { n: 1 }, behind: true });
  await redis.call('hset', rows, '@lacks', 'rebuild');
  await expect(get()).rejects.toMatchObject({
    code: 'HEADRACE_STATE_UNAVAILABLE',
    message: expect.stringMatching(/being rebuilt/),
  });
  await redis.call('flushall');
  await expect(get()).rejects.toThrow(/Redis has no state/);
  await run();
  await expect
    .poll(get, { timeout: 30_000 })
    .toEqual({ key: 0, state: { n: 2 }, eventTimers: [], processingTimers: [] });
});
