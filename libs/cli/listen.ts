import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { JobError } from '../errors/job-error.js';
import type { Address } from '../run/settings.js';

/** Serves until the process ends, and returns the URL. */
export function listen({ host, port }: Address, handler: RequestListener): Promise<string> {
  return new Promise((resolve, reject) => {
    const server = createServer(handler);
    server.on('error', (error) =>
      reject(new JobError(`Cannot listen on ${host}:${port}: ${error.message}. Choose another with --http.`)),
    );
    server.listen(port, host, () =>
      resolve(`http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`),
    );
  });
}
