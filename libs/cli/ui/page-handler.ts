import { readFileSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { messageOf } from '../../errors/job-error.js';
import type { JobStatus } from '../../runtime/admin/status.js';

const FILES: Readonly<Record<string, [file: string, type: string]>> = {
  '/': ['page.html', 'text/html'],
  '/page.css': ['page.css', 'text/css'],
  '/page.js': ['page.js', 'text/javascript'],
};
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[?::1\]?)$/;
const SHARED_MS = 500;

/**
 * Serves the page and the status that it polls. However many pages are open, the servers are asked twice a second at
 * most.
 */
export function pageHandler(host: string, status: () => Promise<JobStatus>): RequestListener {
  let latest: Promise<JobStatus> | undefined;
  const shared = (): Promise<JobStatus> => {
    latest ??= status().finally(() => setTimeout(() => (latest = undefined), SHARED_MS).unref());
    return latest;
  };
  return async (request, response) => {
    const reply = (code: number, type: string, body: string | Buffer): void => {
      const policy = "default-src 'self'; frame-ancestors 'none'";
      response
        .writeHead(code, {
          'content-type': `${type}; charset=utf-8`,
          'content-security-policy': policy,
          'cache-control': 'no-store',
        })
        .end(body);
    };
    const path = request.url?.split('?')[0] ?? '';
    // Otherwise a web site could point a name of its own at loopback and read the page.
    if (LOOPBACK.test(host) && !LOOPBACK.test(request.headers.host?.replace(/:\d+$/, '') ?? ''))
      return reply(403, 'text/plain', 'Open this page as localhost.\n');
    if (request.method !== 'GET') return reply(405, 'text/plain', 'This page is read-only.\n');
    if (Object.hasOwn(FILES, path))
      return reply(
        200,
        FILES[path][1],
        readFileSync(new URL(`../../../libs/cli/ui/page/${FILES[path][0]}`, import.meta.url)),
      );
    if (path !== '/status.json') return reply(404, 'text/plain', 'Not found.\n');
    try {
      reply(200, 'application/json', JSON.stringify(await shared()));
    } catch (error) {
      reply(503, 'application/json', JSON.stringify({ error: messageOf(error) }));
    }
  };
}
