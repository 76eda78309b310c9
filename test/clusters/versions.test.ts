/** Older brokers, and what only those on ZooKeeper do. */
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { startKafka } from '../support/kafka-server.js';
import { summing } from '../support/outcomes.js';
import { useApp } from '../support/use-app.js';

async function summedOn(options) {
  const kafka = await startKafka(options);
  onTestFinished(kafka.stop);
  const app = useApp(summing(), { kafka: kafka.brokers });
  await app.source('in', 1, [1]);
  const worker = app.worker(['--partitions', 2]);
  await app.awaitOutput('out', 1);
  const expectMore = async (count) => {
    await app.write('in', [1]);
    expect((await app.awaitOutput('out', count)).sort()).toEqual(Array.from({ length: count }, (_, n) => n + 1));
  };
  return { kafka, app, worker, expectMore };
}

test.each(['2.8.2', '3.9.1'])(
  'on Kafka %s a job is examined, runs, is rescaled, survives a kill and is reset',
  async (version) => {
    const { app, worker, expectMore } = await summedOn({ version });
    expect(await app.command('doctor', ['--app', 'another'])).toMatch(/^ok +Kafka versions/m);
    await app.command('rescale', ['--stage', 'add', '--partitions', 3]);
    await expectMore(2);
    await worker.stop();
    const next = app.worker();
    await expectMore(3);
    await next.stop('SIGTERM');
    await app.command('reset', ['--yes']);
    expect((await app.admin((admin) => admin.listTopics())).filter((name) => name.includes('.headrace.'))).toEqual([]);
  },
);

test('topics that get their ids in the upgrade to 2.8 are still the same topics', async () => {
  const protocol = 'inter.broker.protocol.version';
  const { kafka, app, worker, expectMore } = await summedOn({
    version: '2.8.2',
    settings: () => ({ [protocol]: '2.7' }),
  });
  await worker.stop('SIGTERM');
  await kafka.nodes[0].process.stop('SIGTERM');
  await kafka.nodes[0].start({ [protocol]: '2.8' });
  app.worker();
  await expectMore(2);
});

test('a broker that starts while the controller is silent knows no topics, and that deletes none', async () => {
  const { kafka, app, worker, expectMore } = await summedOn({
    version: '2.8.2',
    count: 2,
    settings: () => ({ 'min.insync.replicas': 1, 'transaction.state.log.min.isr': 1 }),
  });
  const { controller: id } = await app.admin((admin) => admin.describeCluster());
  const [controller, other] = id === 1 ? kafka.nodes : kafka.nodes.toReversed();
  await other.process.stop('SIGTERM');
  const starting = other.start();
  await app.until('the broker is about to register', () => /Cluster ID/.test(other.process.stderr), { every: 10 });
  controller.process.child.kill('SIGSTOP');
  await starting;
  const status = app.start('status', ['--kafka', `127.0.0.1:${other.port}`]);
  await delay(6000);
  controller.process.child.kill('SIGCONT');
  await expectMore(2);
  await status.exited;
  expect([worker.code, app.logs()]).toEqual([undefined, expect.not.stringMatching(/reset|deleted|never been started/)]);
});
