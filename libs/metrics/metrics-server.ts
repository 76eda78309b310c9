import type { RequestListener } from 'node:http';
import { AggregatorRegistry, Registry } from 'prom-client';

/** What a worker process says of itself. */
export interface Health {
  readonly ready: boolean;
  readonly metrics: object[];
}

/** Answers `/metrics`, `/healthz` and `/readyz` for one or more worker processes. */
export function metricsHandler(ask: () => Promise<Health[]>): RequestListener {
  return async (request, response) => {
    const path = request.url?.split('?')[0];
    const reply = (status: number, body: string, type = 'text/plain; charset=utf-8'): void => {
      response.writeHead(status, { 'content-type': type }).end(body);
    };
    if (path !== '/metrics' && path !== '/healthz' && path !== '/readyz')
      return reply(404, 'Try /metrics, /healthz or /readyz.\n');
    try {
      // Healthy means that every worker answers. An outage of Kafka or Redis is no reason to restart one.
      const workers = await ask();
      if (path === '/metrics')
        reply(
          200,
          await AggregatorRegistry.aggregate(workers.map(({ metrics }) => metrics)).metrics(),
          Registry.PROMETHEUS_CONTENT_TYPE,
        );
      else if (path === '/healthz' || (workers.length > 0 && workers.every(({ ready }) => ready))) reply(200, 'ok\n');
      else reply(503, 'not in the group of every stage yet\n');
    } catch {
      reply(503, 'a worker does not answer\n');
    }
  };
}
