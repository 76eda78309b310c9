import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, run, scratch, start, until } from './processes.js';
import { kafkaClassPath } from './tools.js';

/** Settings for a small, quick cluster of `count` brokers. */
export function kafkaSettings(count) {
  return {
    'process.roles': 'broker,controller',
    'controller.listener.names': 'CONTROLLER',
    'offsets.topic.replication.factor': count,
    'transaction.state.log.replication.factor': count,
    'transaction.state.log.min.isr': Math.min(count, 2),
    'default.replication.factor': count,
    'min.insync.replicas': Math.min(count, 2),
    'offsets.topic.num.partitions': 4,
    'transaction.state.log.num.partitions': 4,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 1000,
    'auto.create.topics.enable': false,
    'log.cleaner.backoff.ms': 1000,
    'log.retention.check.interval.ms': 2000,
    'log.initial.task.delay.ms': 1000,
  };
}

/**
 * Starts brokers as local processes. `settings(node)` adds to each one's, and `format` to the arguments
 * that format its storage. `jvm` replaces flags that make a broker start quickly but run more slowly.
 */
export async function startKafka({
  count = 1,
  settings = (_node) => ({}),
  format = [],
  jvm = ['-Xmx768m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'],
} = {}) {
  const folder = scratch();
  const java = [
    ...jvm,
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
    '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
    '-cp',
    kafkaClassPath(),
  ];
  const nodes = [];
  for (let id = 1; id <= count; id++)
    nodes.push({ id, port: await freePort(), controllerPort: await freePort(), data: join(folder, `data-${id}`) });
  const clusterId = `A${randomBytes(16).toString('base64url').slice(1)}`;
  for (const node of nodes) {
    const file = join(folder, `${node.id}.properties`);
    const all = {
      ...kafkaSettings(count),
      'node.id': node.id,
      'log.dirs': node.data,
      'controller.quorum.voters': nodes.map(({ id, controllerPort }) => `${id}@127.0.0.1:${controllerPort}`).join(),
      listeners: `PLAINTEXT://127.0.0.1:${node.port},CONTROLLER://127.0.0.1:${node.controllerPort}`,
      ...settings(node),
    };
    writeFileSync(
      file,
      Object.entries(all)
        .map(([name, value]) => `${name}=${value}\n`)
        .join(''),
    );
    await run('java', [...java, 'kafka.tools.StorageTool', 'format', '-t', clusterId, '-c', file, ...format]);
    node.start = async () => {
      node.process = start('java', [...java, 'kafka.Kafka', file]);
      const { process: own } = node;
      await until(
        () => `Kafka has started:\n${own.stderr.slice(-3000)}`,
        () => own.stderr.includes('Kafka Server started') || own.code !== undefined,
      );
      if (own.code !== undefined) throw new Error(`Kafka did not start:\n${own.stderr.slice(-3000)}`);
    };
  }
  await Promise.all(nodes.map((node) => node.start()));
  return {
    nodes,
    brokers: nodes.map(({ port }) => `127.0.0.1:${port}`).join(),
    stop: () => Promise.all(nodes.map((node) => node.process.stop())),
  };
}
