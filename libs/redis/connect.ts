import type { ConnectionOptions } from 'node:tls';
import { Cluster, Redis } from 'ioredis';
import { JobError, messageOf } from '../errors/job-error.js';
import type { RedisTarget } from './redis-url.js';

export type Client = Redis | Cluster;

const COMMAND_TIMEOUT_MS = 10_000;

/** Fails at once if the server does not answer or may evict our keys. Later outages are waited out. */
export async function connect(target: RedisTarget, tlsOptions: ConnectionOptions | undefined): Promise<Client> {
  let started = false;
  let cause: unknown;
  const client = createClient(target, target.tls ? (tlsOptions ?? {}) : undefined, (tries) =>
    started ? Math.min(100 * tries, 1000) : null,
  );
  // Commands report their own failures. The first error says best why a connection could not be made.
  for (const event of ['error', 'node error']) {
    client.on(event, (error) => {
      cause ??= error;
    });
  }
  try {
    await client.connect();
    await checkServers(client, target);
    started = true;
    return client;
  } catch (error) {
    client.disconnect();
    if (error instanceof JobError) throw error;
    const reason = messageOf(cause ?? error) || (cause as { code?: string }).code;
    if (/WRONGPASS|NOAUTH|NOPERM/.test(String(reason)))
      throw new JobError(`Redis at ${target.shown} did not accept the credentials: ${reason}`);
    throw new JobError(
      `Cannot reach Redis at ${target.shown}: ${reason}. Check --redis, and whether the server needs TLS.`,
    );
  }
}

function createClient(
  target: RedisTarget,
  tls: ConnectionOptions | undefined,
  retry: (tries: number) => number | null,
): Client {
  const { nodes, username, password, db } = target;
  const options = {
    username,
    password,
    tls,
    commandTimeout: COMMAND_TIMEOUT_MS,
    // Or a connection whose server vanished without a reset would be used until TCP gave up.
    socketTimeout: COMMAND_TIMEOUT_MS,
    connectTimeout: 5000,
    maxRetriesPerRequest: 1,
  };
  if (target.mode === 'cluster') {
    // Names are kept as they are, so that a certificate is checked against the name and not an address.
    return new Cluster(nodes, {
      lazyConnect: true,
      clusterRetryStrategy: retry,
      slotsRefreshInterval: COMMAND_TIMEOUT_MS,
      redisOptions: options,
      dnsLookup: (host, done) => done(null, host),
    });
  }
  // A master that has been demoted keeps its connections open, and only a new one finds its successor.
  const single = {
    ...options,
    db,
    lazyConnect: true,
    retryStrategy: retry,
    reconnectOnError: (error: Error) => error.message.includes('READONLY'),
  };
  if (target.mode === 'standalone') return new Redis({ ...single, ...nodes[0] });
  const sentinel = {
    sentinelTLS: tls,
    enableTLSForSentinelMode: tls !== undefined,
    sentinelRetryStrategy: retry,
    failoverDetector: true,
  };
  return new Redis({
    ...single,
    ...sentinel,
    sentinels: nodes,
    name: target.master,
    sentinelUsername: username,
    sentinelPassword: password,
  });
}

async function checkServers(client: Client, target: RedisTarget): Promise<void> {
  for (const server of client instanceof Cluster ? client.nodes('master') : [client]) {
    const info = await server.info();
    const field = (name: string): string => new RegExp(`^${name}:(.*?)\\r?$`, 'm').exec(info)?.[1] ?? '';
    const at = `Redis at ${target.shown}`;
    if (Number.parseInt(field('redis_version'), 10) < 7)
      throw new JobError(`${at} is version ${field('redis_version')}, and Headrace needs 7 or later.`);
    // The volatile policies evict only keys that expire, which ours never do.
    if (field('maxmemory_policy').startsWith('allkeys')) {
      throw new JobError(
        `${at} may evict the job's state: its maxmemory-policy is ${field('maxmemory_policy')}. Set it to noeviction.`,
      );
    }
    if (field('cluster_enabled') === '1' && target.mode !== 'cluster')
      throw new JobError(`${at} is part of a cluster. Start the URL with redis+cluster://.`);
  }
}
