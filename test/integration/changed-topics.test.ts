/** Topics that someone else has made or changed. */
import { expect, test } from 'vitest';
import { jobFile } from '../support/job-file.js';
import { expectRefusal, summing } from '../support/outcomes.js';
import { useApp } from '../support/use-app.js';

test('internal topics that would lose state are refused, and a layout that retention has taken can be reset', async () => {
  const app = useApp(summing());
  await app.source('in', 1, [1]);
  const [layout, changelog] = ['layout', 'add.1.changelog'].map((name) => `${app.name}.headrace.${name}`);
  const setPolicy = (name, value) =>
    app.admin((admin) =>
      admin.alterConfigs({ resources: [{ type: 2, name, configEntries: [{ name: 'cleanup.policy', value }] }] }),
    );
  await app.createTopic(changelog, 1);
  await expectRefusal(
    app.worker(['--partitions', 1]),
    /add.1.changelog has cleanup.policy=delete.*Set cleanup.policy=compact/,
  );
  await setPolicy(changelog, 'compact');
  const worker = app.worker(['--partitions', 1]);
  await app.awaitOutput('out', 1);
  await worker.stop('SIGTERM');

  await setPolicy(layout, 'delete');
  await app.until('the layout is gone', () =>
    app.admin((admin) =>
      admin
        .fetchTopicOffsets(layout)
        .then(() => admin.deleteTopicRecords({ topic: layout, partitions: [{ partition: 0, offset: '-1' }] }))
        .then(() => true),
    ),
  );
  await expectRefusal(app.worker(), /layout has cleanup.policy=delete/);
  await app.command('reset', ['--yes']);
  expect(
    (await app.admin((admin) => admin.listTopics())).filter((name) => name.startsWith(`${app.name}.headrace`)),
  ).toEqual([]);
});

test("keys follow partitions that are added to an output, as a Java producer's do", async () => {
  const app = useApp(jobFile(`job.source('in').sink('out', { key: ([key]) => key });`));
  const keys = Array.from({ length: 20 }, (_, n) => `key-${n}`);
  await app.source('in', 1, [['first', 0]]);
  app.worker(['--partitions', 1]);
  await app.awaitOutput('out', 1);
  await app.admin((admin) => admin.createPartitions({ topicPartitions: [{ topic: `${app.name}.out`, count: 3 }] }));
  app.topics.java = `java-${app.name}`;
  await app.createTopic(app.topics.java, 3);
  await app.kcat(
    ['-P', '-t', app.topics.java, '-K', ':', '-X', 'partitioner=murmur2_random'],
    keys.map((key) => `${key}:x\n`).join(''),
  );
  const places = async (output, wanted) =>
    (await app.readText(output, '%k %p %s\n'))
      .split('\n')
      .filter((line) => line.endsWith(wanted))
      .map((line) => line.split(' ', 2).join())
      .sort();
  const expected = await places('java', 'x');
  let round = 0;
  const found = await app.until(
    'the new partitions are in use',
    async () => {
      await app.write(
        'in',
        keys.map((key) => [key, round + 1]),
      );
      await app.awaitOutput('out', 1 + keys.length * ++round);
      const seen = await places('out', `,${round}]`);
      return seen.join() === expected.join() && seen;
    },
    { every: 500, timeout: 30_000 },
  );
  expect(new Set(found.map((place) => place.at(-1))).size).toBe(3);
});
