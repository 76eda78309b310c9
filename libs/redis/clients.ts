/** ioredis, set up for each kind of Redis. */
import type { ConnectionOptions } from 'node:tls';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import type { Login, RedisTarget } from './redis-url.js';
import { serverName } from './server-name.js';

export type Client = Redis | Cluster;

export interface ClientOptions {
  readonly tls: ConnectionOptions | undefined;
  readonly sentinelLogin: Login;
  retry(tries: number): number | null;
}

interface SentinelConnector {
  connectToSentinel(endpoint: { host: string }, options?: RedisOptions): Redis;
}

const COMMAND_TIMEOUT_MS = 10_000;
/** After a disconnect, a timer holds the process for this long, unless the socket closes meanwhile. */
export const DISCONNECT_MS = 20;

export function createClient(target: RedisTarget, { tls, sentinelLogin, retry }: ClientOptions): Client {
  const { nodes, username, password, db } = target;
  const tlsFor = (host: string): ConnectionOptions | undefined => tls && { ...tls, ...serverName(host, nodes[0].host) };
  const options = {
    username,
    password,
    tls,
    commandTimeout: COMMAND_TIMEOUT_MS,
    // Or a connection whose server vanished without a reset would be used until TCP gave up.
    socketTimeout: COMMAND_TIMEOUT_MS,
    connectTimeout: 5000,
    disconnectTimeout: DISCONNECT_MS,
    maxRetriesPerRequest: 1,
  };
  if (target.mode === 'cluster') {
    // Names are kept as they are, so that a certificate is checked against the name and not an address.
    const cluster = new Cluster(nodes, {
      lazyConnect: true,
      clusterRetryStrategy: retry,
      slotsRefreshInterval: COMMAND_TIMEOUT_MS,
      redisOptions: options,
      dnsLookup: (host, done) => done(null, host),
    });
    return cluster.on('+node', (node: Redis) =>
      Object.assign(node.options, { tls: tlsFor(node.options.host as string) }),
    );
  }
  // A master that has been demoted keeps its connections open, and only a new one finds its successor.
  const single = {
    ...options,
    db,
    lazyConnect: true,
    retryStrategy: retry,
    reconnectOnError: (error: Error) => error.message.includes('READONLY'),
  };
  if (target.mode === 'standalone')
    return inItsDatabase(new Redis({ ...single, ...nodes[0], tls: tlsFor(nodes[0].host) }));
  const client = new Redis({
    ...single,
    enableTLSForSentinelMode: tls !== undefined,
    sentinelRetryStrategy: retry,
    sentinelCommandTimeout: COMMAND_TIMEOUT_MS,
    failoverDetector: true,
    sentinels: nodes,
    name: target.master,
    sentinelUsername: sentinelLogin.username,
    sentinelPassword: sentinelLogin.password,
    // What this returns for the master is what it is connected with.
    natMap(address: string) {
      const colon = address.lastIndexOf(':');
      const host = address.slice(0, colon);
      return { host, port: Number(address.slice(colon + 1)), ...serverName(host, nodes[0].host) };
    },
  });
  const { connector } = client as unknown as { connector: SentinelConnector };
  const toSentinel = connector.connectToSentinel.bind(connector);
  connector.connectToSentinel = (endpoint, more): Redis =>
    toSentinel(endpoint, { ...more, tls: tlsFor(endpoint.host) });
  return inItsDatabase(client);
}

export function isRefusedSelect(error: unknown): boolean {
  return (error as { command?: { name: string } } | undefined)?.command?.name === 'select';
}

/** After a SELECT is refused, ioredis would go on in database 0. */
function inItsDatabase(client: Redis): Redis {
  return client.on('error', (error) => {
    if (isRefusedSelect(error)) client.disconnect(true);
  });
}
