import type { ConnectionOptions } from 'node:tls';
import { Cluster, type Redis } from 'ioredis';
import { JobError, messageOf } from '../errors/job-error.js';
import { type Client, createClient, isRefusedSelect } from './clients.js';
import type { Login, RedisTarget } from './redis-url.js';

export interface RedisSecurity {
  readonly tls?: ConnectionOptions;
  /** Without it, sentinels are tried with the URL's credentials and then with none. */
  readonly sentinelLogin?: Login;
}

/** Fails at once if the server does not answer or may evict our keys. Later outages are waited out. */
export async function connect(target: RedisTarget, security: RedisSecurity): Promise<Client> {
  const { sentinelLogin = target } = security;
  let started = false;
  let cause: unknown;
  const client = createClient(target, {
    tls: target.tls ? (security.tls ?? {}) : undefined,
    sentinelLogin,
    retry: (tries) => (started ? Math.min(100 * tries, 1000) : null),
  });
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
    const reason = String(messageOf(cause ?? error) || (cause as { code?: string }).code);
    const refused = /WRONGPASS|NOAUTH|NOPERM/.test(reason);
    if (refused && reason.startsWith('All sentinels')) {
      if (sentinelLogin === target && reason.includes('WRONGPASS'))
        return connect(target, { ...security, sentinelLogin: {} });
      throw new JobError(
        `The sentinels at ${target.shown} did not accept the credentials: ${reason.replace(/^.*Last error: /, '')} ` +
          'Set HEADRACE_REDIS_SENTINEL_USERNAME and HEADRACE_REDIS_SENTINEL_PASSWORD. The deployment guide lists the ACL.',
      );
    }
    if (refused) throw new JobError(`Redis at ${target.shown} did not accept the credentials: ${reason}`);
    if (isRefusedSelect(cause))
      throw new JobError(`Redis at ${target.shown} refused database ${target.db}: ${reason}.`);
    throw new JobError(
      `Cannot reach Redis at ${target.shown}: ${reason}. Check --redis, and whether the server needs TLS.`,
    );
  }
}

export function mastersOf(client: Client): Redis[] {
  return client instanceof Cluster ? client.nodes('master') : [client];
}

export function infoField(info: string, name: string): string {
  return new RegExp(`^${name}:(.*?)\\r?$`, 'm').exec(info)?.[1] ?? '';
}

async function checkServers(client: Client, target: RedisTarget): Promise<void> {
  for (const server of mastersOf(client)) {
    const info = await server.info();
    const field = (name: string): string => infoField(info, name);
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
