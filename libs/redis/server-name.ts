/** ioredis sends no TLS server name, and hosted services that share an address need one to pick a certificate. */
import { isIP } from 'node:net';
import { type ConnectionOptions, checkServerIdentity } from 'node:tls';

/**
 * For a connection to `host`. Clusters and sentinels often give addresses for servers whose certificate has only the
 * name in the URL, so `seed` stands in for those.
 */
export function serverName(host: string, seed: string): ConnectionOptions {
  const servername = [host, seed].find((name) => isIP(name) === 0);
  return {
    servername,
    checkServerIdentity: (_, certificate) =>
      checkServerIdentity(host, certificate) && checkServerIdentity(servername ?? host, certificate),
  };
}
