/**
 * `tsx test/formats/record.ts FILE` writes all that the job has stored in Kafka and Redis in mid-run to a .json file, an
 * output's watermarks to a .watermarks file, or a savepoint to a .savepoint file.
 */

import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { extname } from 'node:path';
import { Redis } from 'ioredis';
import { App } from '../support/app.js';
import { startKafka } from '../support/kafka-server.js';
import { startRedis } from '../support/redis-server.js';
import { debian } from '../support/tools.js';
import { OUTPUTS } from './job-2.js';
import { leaveInMidRun, saveInMidRun } from './mid-run.js';

const [kafka, redis] = [await startKafka(), await startRedis()];
const app = new App({ kafka: kafka.brokers, redis: redis.url }, 'test/formats/job-2.ts', 'formats');

/** The committed records of a partition as `[offset, key, value]`, with the value in base64. */
function recordsOf(topic, partition) {
  const flags = ['-b', kafka.brokers, '-C', '-e', '-q', '-t', topic, '-p', `${partition}`, '-f', '%o %K %S\n%k%s'];
  const records = [];
  for (let bytes = execFileSync(debian('kcat'), flags); bytes.length > 0; ) {
    const keyAt = bytes.indexOf('\n') + 1;
    const [offset, keySize, size] = String(bytes.subarray(0, keyAt)).split(' ').map(Number);
    const valueAt = keyAt + Math.max(0, keySize);
    const key = keySize < 0 ? null : String(bytes.subarray(keyAt, valueAt));
    records.push([offset, key, size < 0 ? null : bytes.toString('base64', valueAt, valueAt + size)]);
    bytes = bytes.subarray(valueAt + Math.max(0, size));
  }
  return records;
}

async function dumpTopics(admin) {
  const topics = {};
  for (const name of (await admin.listTopics()).filter((topic) => /^in-|\.headrace\./.test(topic)).sort()) {
    const ends = (await admin.fetchTopicOffsets(name)).sort((a, b) => a.partition - b.partition);
    topics[name] = ends.map(({ partition, low, high }) => ({
      start: +low,
      end: +high,
      records: recordsOf(name, partition),
    }));
  }
  return topics;
}

async function dumpRedis() {
  const client = new Redis(redis.url);
  const keys = {};
  for (const key of (await client.keys('*')).sort()) {
    if ((await client.type(key)) === 'zset') keys[key] = await client.zrange(key, 0, -1);
    else
      keys[key] = Object.fromEntries(
        Object.entries(await client.hgetallBuffer(key)).map(([field, value]) => [field, value.toString('base64')]),
      );
  }
  client.disconnect();
  return keys;
}

async function dumpAll() {
  await leaveInMidRun(app);
  const written = Object.fromEntries(await Promise.all(OUTPUTS.map(async (name) => [name, await app.read(name)])));
  const fixture = { sources: app.topics, written, topics: await app.admin(dumpTopics), redis: await dumpRedis() };
  writeFileSync(
    process.argv[2],
    `${JSON.stringify(fixture).replace(/"(formats\.|headrace:|in-formats)[^"]*":/g, '\n$&')}\n`,
  );
}

async function dumpMarks() {
  await leaveInMidRun(app);
  const marks = recordsOf('formats.slices.watermarks', 0);
  writeFileSync(process.argv[2], marks.map(([, key, value]) => `${key}\t${Buffer.from(value, 'base64')}\n`).join(''));
}

const RECORDERS = {
  '.json': dumpAll,
  '.watermarks': dumpMarks,
  '.savepoint': () => saveInMidRun(app, process.argv[2]),
};
await RECORDERS[extname(process.argv[2])]();
await Promise.all([kafka.stop(), redis.stop()]);
