/** Three brokers, of which one falls behind the truth. */
import { setTimeout as delay } from 'node:timers/promises';
import { Kafka, logLevel, Partitioners } from 'kafkajs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { jobFile } from '../support/job-file.js';
import { startKafka } from '../support/kafka-server.js';
import { expectRefusal, summing } from '../support/outcomes.js';
import { redisCall } from '../support/redis-server.js';
import { useApp } from '../support/use-app.js';

let kafka;
const at = (...ids) => ids.map((id) => `127.0.0.1:${kafka.nodes[id - 1].port}`).join();

beforeAll(async () => {
  const settings = () => ({
    'broker.session.timeout.ms': 4000,
    'broker.heartbeat.interval.ms': 500,
    'unclean.leader.election.interval.ms': 1000,
  });
  kafka = await startKafka({ count: 3, settings, severable: true });
});

afterAll(() => kafka?.stop());

async function placed(job, brokers, replicas, config = {}) {
  const app = useApp(job, { kafka: brokers });
  const topic = `in-${app.name}`;
  app.topics.in = topic;
  const replicaAssignment = replicas.map((each, partition) => ({ partition, replicas: each }));
  const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
  await app.admin((admin) =>
    admin.createTopics({ waitForLeaders: false, topics: [{ topic, replicaAssignment, configEntries }] }),
  );
  const ledBy = (partition, ...ids) =>
    app.until(`${ids} leads`, async () =>
      ids.includes(JSON.parse(await app.kcat(['-L', '-J', '-t', topic])).topics[0].partitions[partition].leader),
    );
  await ledBy(0, replicas[0][0]);
  return { app, ledBy };
}

test('a leader that is cut off from the controller loses no record, and its metadata stops no start', async () => {
  const job =
    jobFile(`job.source('in', { timestamp: (time) => time, idleAfter: '5s' }).keyBy(() => 'k').window(h.tumbling(1))
    .aggregate('count', h.count(), (n, { window }) => [window.start, n]).sink('out');`);
  const { app, ledBy } = await placed(job, at(1, 2), [
    [1, 2, 3],
    [3, 1, 2],
  ]);
  let sent = 0;
  const feed = async (times) => {
    for (const end = sent + times; sent < end; sent++)
      await Promise.all([app.write('in', [sent], 1).then(() => app.write('in', [sent], 0)), delay(500)]);
    expect((await app.awaitOutput('out', sent - 1)).slice(0, sent - 1)).toEqual(
      Array.from({ length: sent - 1 }, (_, n) => [n, 2]),
    );
  };
  const launch = () => app.worker(['--kafka', at(3), '--partitions', 3]);
  const worker = launch();
  await feed(4);
  kafka.nodes[2].cutOff(true);
  await ledBy(1, 1, 2);
  await feed(24);

  await worker.stop();
  for (const key of await redisCall(app.servers.redis, 'keys', `headrace:{${app.name}:*`))
    await redisCall(app.servers.redis, 'del', key);
  launch();
  await feed(4);
  kafka.nodes[2].cutOff(false);
  await feed(10);
  expect(app.logs()).not.toMatch(/reset/);
});

test('markers and aborted records of a later leader are not taken for a loss', async () => {
  const { app, ledBy } = await placed(summing(), at(1, 2, 3), [[3, 1, 2]]);
  await app.write('in', [1, 2]);
  await kafka.nodes[2].process.stop('SIGTERM');
  await ledBy(0, 1, 2);
  await kafka.nodes[2].start();
  const producer = new Kafka({ brokers: [at(1)], logLevel: logLevel.NOTHING }).producer({
    transactionalId: app.name,
    createPartitioner: Partitioners.DefaultPartitioner,
  });
  await producer.connect();
  const transaction = await producer.transaction();
  await transaction.send({ topic: app.topics.in, messages: [{ value: '100' }] });
  await transaction.abort();
  await producer.disconnect();
  const worker = app.worker(['--partitions', 1]);
  await app.awaitOutput('out', 2);
  await worker.stop('SIGTERM');
  await app.write('in', [4]);
  app.worker();
  expect(await app.awaitOutput('out', 3)).toEqual([1, 3, 7]);
});

test('a source whose new leader lacks what was read is noticed, even when its log has grown past that', async () => {
  const unclean = { 'unclean.leader.election.enable': 'true', 'min.insync.replicas': '1' };
  const { app, ledBy } = await placed(summing(), at(1, 2, 3), [[1, 2]], unclean);
  const [first, second] = kafka.nodes;
  await app.write('in', [1]);
  const worker = app.worker(['--partitions', 1]);
  await app.awaitOutput('out', 1);
  await second.process.stop('SIGTERM');
  await app.write('in', [10, 10]);
  await app.awaitOutput('out', 3);
  await worker.stop('SIGTERM');
  await first.process.stop();
  await second.start();
  await ledBy(0, 2);
  await app.write('in', [100, 200, 300]);
  await first.start();
  await expectRefusal(app.worker(), /new leader that lacks offsets 1 to 2.*--skip-lost/);
  app.worker(['--skip-lost']);
  expect(await app.awaitOutput('out', 6)).toEqual([1, 11, 21, 121, 321, 621]);
});
