/** Servers that stop answering without closing their connections. */
import { expect, inject, onTestFinished, test, vi } from 'vitest';
import { KafkaLog } from '../../libs/kafka/kafka-log.js';
import { RedisStore } from '../../libs/redis/redis-store.js';
import { until } from '../support/processes.js';
import { startRedis } from '../support/redis-server.js';
import { useApp } from '../support/use-app.js';

test('a partition whose broker has not been heard from is not caught up, and so cannot go idle', async () => {
  const app = useApp('');
  await app.source('in', 1);
  const [host, port] = inject('servers').kafka.split(':');
  const log = await KafkaLog.connect({ brokers: [{ host, port: Number(port) }], sessionTimeout: 10_000 });
  const reader = log.read(app.topics.in, 0, 0, () => {});
  onTestFinished(() => log.close());
  await until('the first fetch is back', () => reader.caughtUp);
  const later = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 5000);
  const { caughtUp } = reader;
  later.mockRestore();
  reader.close();
  expect(caughtUp).toBe(false);
});

test('a request to a frozen Redis fails with its address, and the next works once it is back', async () => {
  const redis = await startRedis();
  onTestFinished(redis.stop);
  const store = await RedisStore.connect(redis.url);
  onTestFinished(() => store.close());
  const read = () => store.task('silence').read([]);
  redis.process.child.kill('SIGSTOP');
  await expect(read()).rejects.toThrow(`Cannot reach Redis at 127.0.0.1:${redis.port}`);
  redis.process.child.kill('SIGCONT');
  expect(await until('Redis answers', read)).toEqual({ mark: undefined, found: [] });
});
