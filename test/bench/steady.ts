/**
 * What a job's own topics and Redis hold under a steady load, with Kafka's hour for tombstones and ten minutes for
 * segments cut to seconds.
 */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import kafkajs from 'kafkajs';
import { loadInputs, withApp } from './bench-app.js';
import { RECORDS } from './records.js';
import { producer } from './topics.js';

const SHORTENED = { 'segment.ms': '5000', 'delete.retention.ms': '10000' };
const EACH_PER_SECOND = 5000;
const PERIOD_SECONDS = 40;
const PERIODS = 4;

function shorten(app) {
  return app.admin(async (admin) => {
    for (const name of (await admin.listTopics()).filter((topic) => topic.startsWith(`${app.name}.headrace.match`))) {
      const topic = { type: kafkajs.ConfigResourceTypes.TOPIC, name };
      const [{ configEntries }] = (await admin.describeConfigs({ resources: [topic] })).resources;
      const own = configEntries.filter(({ configSource }) => configSource === 1);
      const changed = own.map(({ configName, configValue }) => ({
        name: configName,
        value: SHORTENED[configName] ?? configValue,
      }));
      await admin.alterConfigs({ resources: [{ ...topic, configEntries: changed }] });
    }
  });
}

function megabytesOnDisk(data, topic) {
  const segments = readdirSync(data)
    .filter((partition) => partition.startsWith(topic))
    .flatMap((partition) => readdirSync(join(data, partition)).map((file) => join(data, partition, file)))
    .filter((file) => file.endsWith('.log'));
  return segments.reduce((sum, file) => sum + (statSync(file, { throwIfNoEntry: false })?.size ?? 0), 0) / 2 ** 20;
}

export async function steady(bench) {
  await loadInputs(bench, 'steady-', { orders: undefined, payments: undefined }, 0);
  const watch = async (app) => {
    app.worker();
    await app.until('the job has started', () => app.status());
    await shorten(app);
    const writers = ['orders', 'payments'].map((name) => [name, producer(bench.kafka, app.topics[name])]);
    const onDisk = (kind) => megabytesOnDisk(bench.kafkaData, `${app.name}.headrace.match.1.${kind}`);
    const rows = [];
    for (let second = 0; second < PERIODS * PERIOD_SECONDS; second++) {
      const [from, to] = [second, second + 1].map((at) => at * EACH_PER_SECOND);
      await Promise.all([delay(1000), ...writers.map(([name, writer]) => writer.write(RECORDS[name], from, to))]);
      if (second % PERIOD_SECONDS === 0) rows.push({ 'from second': second });
      const sizes = {
        'most frames MB': onDisk('frames'),
        'most changelog MB': onDisk('changelog'),
        'most Redis MB': /used_memory:(\d+)/.exec(await bench.redisCall('info', 'memory'))[1] / 2 ** 20,
      };
      const row = rows.at(-1);
      for (const [name, size] of Object.entries(sizes)) row[name] = Math.max(row[name] ?? 0, Math.round(size));
    }
    await Promise.all(writers.map(([, writer]) => writer.end()));
    return rows;
  };
  return withApp(bench, 'bill-check', watch, 'steady-');
}
