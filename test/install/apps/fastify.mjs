import Fastify from 'fastify';
import { openState, runJob } from 'headrace/run';
import job, { site } from './job.mjs';

const app = Fastify({ logger: true });
const running = await runJob(job, { ...site, logger: app.log });
const reader = await openState(job, site);
app.addHook('onClose', () => Promise.all([running.stop(), reader.close()]));
app.get('/:page', async ({ params }) => ({ ready: running.ready, ...(await reader.get('count', params.page)).state }));
process.once('SIGTERM', () => app.close());
await app.listen({ port: Number(process.env.PORT), host: '127.0.0.1' });
