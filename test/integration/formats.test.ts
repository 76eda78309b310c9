/**
 * What each release stored must open in every later one. Kafka cannot be given records at set offsets, so the log is
 * the one in memory.
 */

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { topicCodecs } from '../../libs/formats/codecs.js';
import { MemoryLog } from '../../libs/memory/memory-log.js';
import { planJob } from '../../libs/plan/planner.js';
import { silentLogger } from '../../libs/ports/logger.js';
import { RedisStore } from '../../libs/redis/redis-store.js';
import { randomId } from '../../libs/runtime/layout/names.js';
import { CLUSTER_TUNING } from '../../libs/runtime/layout/tuning.js';
import { Worker } from '../../libs/runtime/worker/worker.js';
import { SystemClock } from '../../libs/time/clock.js';
import * as first from '../formats/job.js';
import * as second from '../formats/job-2.js';
import { undisturbed } from '../formats/mid-run.js';
import { canonical } from '../support/canonical.js';
import { jobFile } from '../support/job-file.js';
import { until } from '../support/processes.js';
import { startRedis } from '../support/redis-server.js';
import { ROOT } from '../support/tools.js';
import { useApp } from '../support/use-app.js';

const FIXTURES = join(ROOT, 'test/fixtures');
const bytes = (base64) => (base64 === null ? null : Buffer.from(base64, 'base64'));

function loadTopics(log, topics, withChangelogs) {
  const layout = JSON.parse(bytes(topics['formats.headrace.layout'][0].records.at(-1)[2]));
  const refs = Object.values(layout.stages).flatMap(({ live }) => [live.input, live.changelog]);
  for (const [name, partitions] of Object.entries(topics)) {
    log.addTopic(name, partitions.length);
    const topic = Object.assign(log.topics.get(name), { id: refs.find((ref) => ref?.name === name)?.id ?? name });
    for (const [p, { start, end, records }] of partitions.entries()) {
      for (const [offset, key, value] of withChangelogs || !name.endsWith('.changelog') ? records : []) {
        topic.partitions[p].end = offset;
        log.send(name, p, { key, value: bytes(value), timestamp: 0 });
      }
      Object.assign(topic.partitions[p], { start, end });
    }
  }
}

async function loadRedis(url, keys) {
  const client = new Redis(url);
  for (const [key, held] of Object.entries(keys)) {
    if (Array.isArray(held)) await client.zadd(key, ...held.flatMap((id) => [0, id]));
    else await client.hset(key, ...Object.entries(held).flatMap(([field, value]) => [field, bytes(value)]));
  }
  client.disconnect();
}

const JOBS = { 'version-1.json': first, 'version-2.json': second };
const cases = Object.keys(JOBS).flatMap((file) => ['Redis', 'the changelogs'].map((from) => [file, from]));

test.each(cases)('%s resumes to the right results with its state from %s alone', async (file, from) => {
  const { sources, written, topics, redis: keys } = JSON.parse(readFileSync(join(FIXTURES, file), 'utf8'));
  const { default: job, OUTPUTS } = JOBS[file];
  const expected = await undisturbed(job, OUTPUTS);
  for (const name of OUTPUTS) expect(expected[name].length).toBeGreaterThan(written[name].length);

  const clock = new SystemClock();
  const output = ({ topic, value }) => written[topic.slice('formats.'.length)].push(JSON.parse(value));
  const log = new MemoryLog(clock, { output });
  const redis = await startRedis();
  onTestFinished(redis.stop);
  loadTopics(log, topics, from !== 'Redis');
  if (from === 'Redis') await loadRedis(redis.url, keys);

  const [plan, store] = [planJob(job), await RedisStore.connect(redis.url)];
  const site = {
    plan,
    app: 'formats',
    log,
    store,
    clock,
    logger: silentLogger,
    topics: new Map(Object.entries(sources)),
  };
  const deployment = { ...site, tuning: CLUSTER_TUNING, uniqueId: randomId, codecs: topicCodecs(undefined) };
  const worker = new Worker(
    deployment,
    plan.stages.map(({ name }) => name),
  );
  const running = worker.run({ bounded: false, partitions: 1 });
  const allOut = () => OUTPUTS.every((name) => written[name].length >= expected[name].length);
  await Promise.race([running, until('all is out', allOut, { timeout: 30_000 }).catch(() => {})]);
  worker.stop();
  await running;
  await store.close();
  for (const name of OUTPUTS) expect(canonical(written[name])).toEqual(canonical(expected[name]));
});

test("an output's watermarks of version 1 close the windows of a job that reads it", async () => {
  const app = useApp(
    jobFile(`job.source('in', { timestamp: (n) => n, watermarks: 'upstream' }).windowAll(h.tumbling(10))
      .aggregate('count', h.count(), (_n, { window }) => window.end).sink('closed');`),
  );
  await app.source('in', 1, [99, 5, 59, 61]);
  const marks = `${app.topics.in}.watermarks`;
  await app.createTopic(marks, 1);
  await app.kcat(['-P', '-K', '\t', '-t', marks], readFileSync(join(FIXTURES, 'version-1.watermarks')));
  app.worker();
  await app.until('time has come to the last mark', async () => (await app.status()).count.watermark === 65);
  expect(await app.awaitOutput('closed', 2)).toEqual([10, 60]);
});
