/** `GET /ACCOUNT` gives that account's balance. Run it with tsx, and with `KAFKA`, `REDIS` and perhaps `APP` and `PORT`. */
import { createServer } from 'node:http';
import { openState } from 'headrace/run';
import job from './job.js';

const { KAFKA, REDIS, APP, PORT = '8080' } = process.env;
const reader = await openState(job, { kafka: KAFKA, redis: REDIS, app: APP });

async function answer(path: string): Promise<[status: number, body: unknown]> {
  try {
    const { state, behind } = await reader.get('total', decodeURIComponent(path.slice(1)));
    return state.aggregated ? [200, { ...state.aggregated, behind }] : [404, { error: 'No such account.' }];
  } catch (error) {
    return [error instanceof URIError ? 400 : 503, { error: (error as Error).message }];
  }
}

createServer(async (request, response) => {
  const [status, body] = await answer(request.url ?? '/');
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
}).listen(Number(PORT), '127.0.0.1');
