import { JobError } from '../errors/job-error.js';
import { unescaped } from '../values/login.js';

export interface Login {
  readonly username?: string;
  readonly password?: string;
}

export interface RedisTarget extends Login {
  readonly mode: 'standalone' | 'sentinel' | 'cluster';
  readonly tls: boolean;
  readonly nodes: { host: string; port: number }[];
  /** The name under which the sentinels know the master. */
  readonly master: string | undefined;
  readonly db: number;
  /** The addresses alone, which are safe to log. */
  readonly shown: string;
}

const URL_FORM = /^(rediss?)(?:\+(sentinel|cluster))?:\/\/(?:([^:@]*)(?::(.*))?@)?([^/@]+)(?:\/([^/]*))?(?:\/(\d+))?$/;
const NODE_FORM = /^(?:\[([0-9a-fA-F:]+)\]|([\w.-]+))(?::(\d{1,5}))?$/;

export function parseRedisUrl(url: string): RedisTarget {
  // The URL is never quoted back, since it may hold a password.
  const wrong = new JobError(
    'The Redis URL must be redis://[USER:PASSWORD@]HOST[:PORT][/DB], redis+sentinel://HOST:PORT,.../MASTER or ' +
      'redis+cluster://HOST:PORT,... Start it with rediss for TLS, and percent-encode special characters.',
  );
  const [, scheme, mode = 'standalone', user, secret, hosts, path, sentinelDb] = URL_FORM.exec(url.trim()) ?? [];
  const addresses = hosts?.split(',').map((host) => NODE_FORM.exec(host)) ?? [null];
  const db = Number((mode === 'sentinel' ? sentinelDb : path) || 0);
  const fits = mode === 'sentinel' ? Boolean(path) : mode === 'cluster' || addresses.length === 1;
  if (addresses.includes(null) || !Number.isInteger(db) || !fits) throw wrong;
  if (mode === 'cluster' && db !== 0)
    throw new JobError(`A Redis cluster has only database 0. Take /${db} off the URL.`);
  const nodes = addresses.map((parts) => ({
    host: (parts?.[1] ?? parts?.[2]) as string,
    port: Number(parts?.[3] ?? (mode === 'sentinel' ? 26379 : 6379)),
  }));
  const decoded = (part: string | undefined): string | undefined => (part ? unescaped(part) : undefined);
  return {
    mode: mode as RedisTarget['mode'],
    tls: scheme === 'rediss',
    nodes,
    username: decoded(user),
    password: decoded(secret),
    master: mode === 'sentinel' ? path : undefined,
    db,
    shown: nodes.map(({ host, port }) => `${host}:${port}`).join(','),
  };
}
