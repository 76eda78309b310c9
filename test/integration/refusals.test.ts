/** Faults that stop the job with their cause and remedy, and what it takes to go on. */
import { expect, onTestFinished, test } from 'vitest';
import { succeeded } from '../support/app.js';
import { expectRefusal, summing } from '../support/outcomes.js';
import { freePort } from '../support/processes.js';
import { redisCall, startRedis } from '../support/redis-server.js';
import { useApp } from '../support/use-app.js';

async function summedOnce() {
  const app = useApp(summing());
  await app.source('in', 1, [1]);
  const worker = app.worker(['--partitions', 1]);
  await app.awaitOutput('out', 1);
  return { app, worker };
}

test('a missing topic, an unreachable server and a Redis that may evict', async () => {
  const evicting = await startRedis(['maxmemory-policy allkeys-lru']);
  onTestFinished(evicting.stop);
  const closed = `127.0.0.1:${await freePort()}`;
  const job = summing();
  await expectRefusal(useApp(job).worker(), /^headrace: Topic in does not exist.*\n$/);
  await expectRefusal(useApp(job, { kafka: closed }).worker(), /^headrace: Cannot reach Kafka at.*\n$/);
  await expectRefusal(useApp(job, { redis: `redis://${closed}` }).worker(), /^headrace: Cannot reach Redis at.*\n$/);
  await expectRefusal(useApp(job, { redis: evicting.url }).worker(), /allkeys-lru. Set it to noeviction/);
});

test('harmful code and the other mode are refused, safe code runs beside the old, and expired offsets do not matter', async () => {
  const { app, worker } = await summedOnce();
  await expectRefusal(app.worker([], { job: summing('total') }), /state sum of add is gone or renamed/);
  await expectRefusal(app.worker(['--bounded']), /first started without --bounded/);
  const next = app.worker([], { job: summing('more: h.listState(), sum', '.filter(() => true)') });
  await app.until('both are members', async () => (await app.status()).add.replicas === 2);
  await app.write('in', [2]);
  await app.awaitOutput('out', 2);
  await Promise.all([worker, next].map((each) => each.stop('SIGTERM')));
  const [{ partitions }] = await app.admin((admin) => admin.fetchOffsets({ groupId: `${app.name}.in` }));
  expect(partitions[0].offset).toBe('2');
  // The broker refuses while it still counts a member.
  for (const group of [`${app.name}.in`, `${app.name}.add`])
    await app.until(`${group} is deleted`, () => app.admin((admin) => admin.deleteGroups([group])));
  await app.write('in', [4]);
  app.worker();
  expect(await app.awaitOutput('out', 3)).toEqual([1, 3, 7]);
  expect(JSON.parse(await app.command('state', ['--stage', 'add', '--key', 'k']))).toMatchObject({
    key: 'k',
    state: { sum: 7 },
  });
});

test('records removed before they were read stop the job until --skip-lost, and so do newer formats', async () => {
  const { app, worker } = await summedOnce();
  await worker.stop('SIGTERM');
  await app.write('in', [2, 4]);
  await app.admin(async (admin) => {
    await admin.fetchTopicOffsets(app.topics.in);
    await admin.deleteTopicRecords({ topic: app.topics.in, partitions: [{ partition: 0, offset: '2' }] });
  });
  await expectRefusal(app.worker(), /Offsets 1 to 1 .* were deleted before they were read.*--skip-lost/);
  const skipping = app.worker(['--skip-lost']);
  expect(await app.awaitOutput('out', 2)).toEqual([1, 5]);
  await skipping.stop('SIGTERM');
  const [key] = await redisCall(app.servers.redis, 'keys', `headrace:{${app.name}:*:rows`);
  await redisCall(app.servers.redis, 'hset', key, '@version', 99);
  await expectRefusal(app.worker(), /state in Redis has format version 99/);
  await app.kcat(['-P', '-t', `${app.name}.headrace.layout`, '-K', ' '], 'layout {"version":99}\n');
  await expectRefusal(app.worker(), /layout .* has format version 99/);
});

test("a topic made anew stops the job, and reset removes only the job's own things", async () => {
  const { app, worker } = await summedOnce();
  await expectRefusal(app.start('reset', ['--yes']), /Workers are still running/);
  await app.admin((admin) => admin.deleteTopics({ topics: [app.topics.in] }));
  await app.until('it is made anew', () => app.source('in', 1, [10, 20, 30]).then(() => true));
  await expectRefusal(worker, /was deleted and made anew.*headrace reset/);
  await expectRefusal(app.start('reset'), /Nothing was removed/);
  await redisCall(app.servers.redis, 'set', `headrace:{${app.name}:other}`, 1);
  await app.command('reset', ['--yes']);
  const topics = (await app.admin((admin) => admin.listTopics())).filter((topic) => topic.includes(app.name));
  const { groups } = await app.admin((admin) => admin.listGroups());
  expect(topics.sort()).toEqual([`${app.name}.dead-letters`, `${app.name}.out`, app.topics.in]);
  expect(groups.filter(({ groupId }) => groupId.startsWith(app.name))).toEqual([]);
  expect(await redisCall(app.servers.redis, 'keys', `*${app.name}*`)).toEqual([`headrace:{${app.name}:other}`]);
  await succeeded(app.worker(['--bounded', '--partitions', 1]));
  expect(await app.read('out')).toEqual([1, 10, 30, 60]);
});
