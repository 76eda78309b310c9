import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { createSecureContext, createServer } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { RedisStore } from '../../libs/redis/redis-store.js';
import { exerciseStore } from '../../libs/runtime/admin/exercise-store.js';
import { certificate } from '../support/certificate.js';
import { freePort, until } from '../support/processes.js';
import { startRedis } from '../support/redis-server.js';

const JOB_ACL =
  '~headrace:* +@connection +info +eval +evalsha +exists +unlink +hget +hmget +hset +hdel +hscan +hvals +zadd +zrem +zrangebylex';
const SENTINEL_ACL = '&+switch-master +@connection +subscribe +sentinel|get-master-addr-by-name +sentinel|sentinels';

async function server(...args) {
  const started = await startRedis(...args);
  onTestFinished(started.stop);
  return started;
}

async function use(url, security) {
  const store = await RedisStore.connect(url, security);
  await exerciseStore(store, 'test').finally(() => store.close());
  return 'worked';
}

/** A TLS front that has a certificate only for clients that name localhost. */
async function front(tls, port, target) {
  const context = createSecureContext({ cert: readFileSync(tls.cert), key: readFileSync(tls.key) });
  const listener = createServer(
    { SNICallback: (name, done) => done(null, name === 'localhost' ? context : undefined) },
    (client) => {
      const inner = connect(target, '127.0.0.1');
      for (const [from, to] of [
        [client, inner],
        [inner, client],
      ])
        from.on('error', () => to.destroy()).pipe(to);
    },
  );
  await new Promise((listening) => listener.listen(port, '127.0.0.1', listening));
  onTestFinished(() => void listener.close());
}

test('TLS names the server, also to sentinels and to nodes that are known by their addresses', async () => {
  const [tls, alone, inCluster, watching] = [await certificate(), await freePort(), await freePort(), await freePort()];
  const security = { tls: { ca: readFileSync(tls.cert) } };
  await front(tls, alone, (await server()).port);
  expect(await use(`rediss://localhost:${alone}`, security)).toBe('worked');
  await expect(use(`rediss://127.0.0.1:${alone}`, security)).rejects.toThrow(/Cannot reach/);

  const sentinel = await server([`sentinel monitor main 127.0.0.1 ${alone} 2`], ['--sentinel']);
  await front(tls, watching, sentinel.port);
  expect(await use(`rediss+sentinel://localhost:${watching}/main`, security)).toBe('worked');

  const node = await server([
    'cluster-enabled yes',
    `cluster-port ${await freePort()}`,
    'cluster-announce-ip 127.0.0.1',
    `cluster-announce-port ${inCluster}`,
  ]);
  await front(tls, inCluster, node.port);
  await node.call('cluster', 'addslotsrange', 0, 16_383);
  await until('the cluster is up', async () => (await node.call('cluster', 'info')).includes('cluster_state:ok'));
  expect(await use(`rediss+cluster://localhost:${inCluster}`, security)).toBe('worked');
});

test('a database that the server does not have is refused, also after a restart', async () => {
  const redis = await server();
  await expect(use(`${redis.url}/99`)).rejects.toThrow(/refused database 99/);
  await expect(use('redis+cluster://127.0.0.1:1/3')).rejects.toThrow(/only database 0/);
  const store = await RedisStore.connect(`${redis.url}/5`);
  onTestFinished(() => store.close());
  await redis.stop();
  await redis.start(['databases 1']);
  const post = () => store.board('b').exchange(new Map([['a', Buffer.from('x')]]));
  for (let tries = 0; tries < 3; tries++) await expect(post()).rejects.toThrow(/Redis at/);
  expect(await redis.call('dbsize')).toBe(0);
});

test('sentinels may have no password, the same as the master, or their own, with the least ACL', async () => {
  const master = await server([`user job on >one ${JOB_ACL}`]);
  const through = async (settings, sentinelLogin) => {
    const sentinel = await server([`sentinel monitor main 127.0.0.1 ${master.port} 1`, ...settings], ['--sentinel']);
    if (settings.length > 0) await sentinel.call('acl', 'setuser', 'default', 'off');
    return use(`redis+sentinel://job:one@127.0.0.1:${sentinel.port}/main`, { sentinelLogin });
  };
  const own = [`user watcher on >two ${SENTINEL_ACL}`];
  expect([
    await through([]),
    await through([`user job on >one ${SENTINEL_ACL}`]),
    await through(own, { username: 'watcher', password: 'two' }),
  ]).toEqual(['worked', 'worked', 'worked']);
  await expect(through(own)).rejects.toThrow(
    /sentinels .* did not accept the credentials.*HEADRACE_REDIS_SENTINEL_PASSWORD/,
  );
});
