import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { freePort, run, scratch, start, until } from './processes.js';
import { relay } from './relay.js';
import { kafkaClassPath, kafkaPlugins } from './tools.js';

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
    // The cleaner wipes this for each partition, and at the default size that takes a third of a broker's time.
    'log.cleaner.dedupe.buffer.size': 8_000_000,
    'log.retention.check.interval.ms': 2000,
    'log.initial.task.delay.ms': 1000,
  };
}

const properties = (settings) =>
  Object.entries(settings)
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}\n`))
    .join('');

async function startZooKeeper(folder, java) {
  const port = await freePort();
  const file = join(folder, 'zookeeper.properties');
  const local = { clientPort: port, clientPortAddress: '127.0.0.1', 'admin.enableServer': false };
  writeFileSync(file, properties({ ...local, dataDir: join(folder, 'zookeeper'), forceSync: 'no' }));
  return { port, process: start('java', [...java, 'org.apache.zookeeper.server.ZooKeeperServerMain', file]) };
}

/** Puts a relay before each controller, so that `node.cutOff(true)` parts a node from the others' and its own. */
async function makeSeverable(nodes) {
  let severed;
  const isCut = (node, { clientId = '' }) =>
    severed !== undefined && (node === severed || clientId.endsWith(severed.id));
  for (const node of nodes) {
    node.voterPort = await freePort();
    node.links = relay(node.voterPort, node.controllerPort, (_, link) => isCut(node, link) && link.cut());
    node.cutOff = (cut) => {
      severed = cut ? node : undefined;
      for (const each of nodes) for (const link of each.links) if (isCut(each, link)) link.cut();
    };
  }
}

/**
 * Starts brokers as local processes. `settings(node)` adds to each one's, and `format` to the arguments
 * that format its storage. `jvm` replaces flags that make a broker start quickly but run more slowly.
 * A `version` below 3 runs on ZooKeeper.
 */
export async function startKafka({
  count = 1,
  settings = (_node) => ({}),
  format = [],
  jvm = ['-Xmx768m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'],
  version = undefined,
  plugins = false,
  severable = false,
} = {}) {
  const folder = scratch();
  const java = [
    ...jvm,
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
    ...['KafkaRaftServer', 'KafkaServer'].map((name) => `-Dorg.slf4j.simpleLogger.log.kafka.server.${name}=info`),
    '-cp',
    [kafkaClassPath(version), ...(plugins ? [kafkaPlugins()] : [])].join(delimiter),
  ];
  const zooKeeper = version < '3' ? await startZooKeeper(folder, java) : undefined;
  const nodes = [];
  for (let id = 1; id <= count; id++)
    nodes.push({ id, port: await freePort(), controllerPort: await freePort(), data: join(folder, `data-${id}`) });
  if (severable) await makeSeverable(nodes);
  const clusterId = `A${randomBytes(16).toString('base64url').slice(1)}`;
  const prepare = async (node) => {
    const file = join(folder, `${node.id}.properties`);
    const plain = `PLAINTEXT://127.0.0.1:${node.port}`;
    const quorum = zooKeeper
      ? {
          'process.roles': undefined,
          'controller.listener.names': undefined,
          'broker.id': node.id,
          'zookeeper.connect': `127.0.0.1:${zooKeeper.port}`,
          listeners: plain,
        }
      : {
          'node.id': node.id,
          'controller.quorum.voters': nodes
            .map(({ id, controllerPort, voterPort }) => `${id}@127.0.0.1:${voterPort ?? controllerPort}`)
            .join(),
          listeners: `${plain},CONTROLLER://127.0.0.1:${node.controllerPort}`,
        };
    const all = { ...kafkaSettings(count), 'log.dirs': node.data, ...quorum, ...settings(node) };
    if (severable)
      all['advertised.listeners'] = `${all['advertised.listeners'] ?? plain},CONTROLLER://127.0.0.1:${node.voterPort}`;
    writeFileSync(file, properties(all));
    if (!zooKeeper)
      await run('java', [...java, 'kafka.tools.StorageTool', 'format', '-t', clusterId, '-c', file, ...format]);
    node.start = async (changed = {}) => {
      writeFileSync(file, properties({ ...all, ...changed }));
      node.process = start('java', [...java, 'kafka.Kafka', file]);
      const { process: own } = node;
      await until(
        () => `Kafka has started:\n${own.stderr.slice(-3000)}`,
        () => /Kafka Server started|KafkaServer id=\d+\] started/.test(own.stderr) || own.code !== undefined,
      );
      if (own.code !== undefined) throw new Error(`Kafka did not start:\n${own.stderr.slice(-3000)}`);
    };
  };
  await Promise.all(nodes.map(prepare));
  await Promise.all(nodes.map((node) => node.start()));
  return {
    nodes,
    brokers: nodes.map(({ port }) => `127.0.0.1:${port}`).join(),
    stop: () => Promise.all([...nodes, zooKeeper].map((node) => node?.process.stop())),
  };
}
