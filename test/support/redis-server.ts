import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { freePort, scratch, start, until } from './processes.js';
import { debian } from './tools.js';

/** Runs one command on a connection of its own. */
export async function redisCall(url, ...command) {
  const client = new Redis(url, { lazyConnect: true, retryStrategy: () => null, enableReadyCheck: false }).on(
    'error',
    () => {},
  );
  try {
    await client.connect();
    return await client.call(...command.map(String));
  } finally {
    client.disconnect();
  }
}

/** Starts a server as a local process. It keeps nothing on disk, so it restarts empty. */
export async function startRedis(settings = [], flags = []) {
  const folder = scratch();
  const port = await freePort();
  const file = join(folder, 'redis.conf');
  const server = {
    port,
    url: `redis://127.0.0.1:${port}`,
    call: (...command) => redisCall(server.url, ...command),
    async start(more = []) {
      const persistence = flags.includes('--sentinel')
        ? []
        : ['save ""', 'repl-diskless-sync-delay 0', 'repl-diskless-load swapdb'];
      writeFileSync(
        file,
        [`port ${port}`, 'bind 127.0.0.1', `dir ${folder}`, ...persistence, ...settings, ...more, ''].join('\n'),
      );
      server.process = start(debian('redis-server'), [file, ...flags]);
      await until(
        () => `Redis has started:\n${server.process.stdout}${server.process.stderr}`,
        () => server.call('ping'),
      );
    },
    stop: () => server.process.stop(),
  };
  await server.start();
  return server;
}

/** A master, a replica and a sentinel. */
export async function startSentinel() {
  const master = await startRedis();
  const replica = await startRedis([`replicaof 127.0.0.1 ${master.port}`]);
  await until('the replica is in step', async () =>
    (await replica.call('info', 'replication')).includes('master_link_status:up'),
  );
  const watch = [
    `sentinel monitor main 127.0.0.1 ${master.port} 1`,
    'sentinel down-after-milliseconds main 1000',
    'sentinel failover-timeout main 3000',
  ];
  const sentinel = await startRedis(watch, ['--sentinel']);
  await until('the sentinel knows the replica', async () =>
    (await sentinel.call('info', 'sentinel')).includes('slaves=1'),
  );
  const servers = [master, replica];
  return {
    servers,
    sentinel,
    url: `redis+sentinel://127.0.0.1:${sentinel.port}/main`,
    stop: () => Promise.all([sentinel, ...servers].map((each) => each.stop())),
  };
}

/** Three masters, each with a replica if `replicas` is set. */
export async function startRedisCluster({ replicas = false } = {}) {
  const servers = [];
  for (let n = 0; n < (replicas ? 6 : 3); n++) {
    const bus = await freePort();
    const settings = [
      'cluster-enabled yes',
      `cluster-port ${bus}`,
      'cluster-node-timeout 2000',
      'cluster-replica-validity-factor 0',
    ];
    servers.push(Object.assign(await startRedis(settings), { bus }));
  }
  for (const [n, server] of servers.entries()) {
    if (n < 3)
      await server.call('cluster', 'addslotsrange', Math.ceil((n * 16_384) / 3), Math.ceil(((n + 1) * 16_384) / 3) - 1);
    if (n > 0) await server.call('cluster', 'meet', '127.0.0.1', servers[0].port, servers[0].bus);
  }
  for (const [n, server] of servers.entries()) {
    if (n >= 3)
      await until('the replica knows its master', async () =>
        server.call('cluster', 'replicate', await servers[n - 3].call('cluster', 'myid')),
      );
    await until('the cluster is up', async () => (await server.call('cluster', 'info')).includes('cluster_state:ok'));
  }
  const url = `redis+cluster://${servers.map(({ port }) => `127.0.0.1:${port}`).join()}`;
  return { servers, url, stop: () => Promise.all(servers.map((server) => server.stop())) };
}
