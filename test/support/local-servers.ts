/** Runs a Kafka and a Redis for trying things out, until it is stopped. Their data goes with it. */
import { startServers } from './servers.js';

const { kafka, redis } = await startServers();
console.log(`export HEADRACE_KAFKA=${kafka} HEADRACE_REDIS=${redis}`);
console.error('They run until Ctrl-C.');
process.prependListener('SIGINT', () => process.exit(0));
setInterval(() => {}, 2 ** 30);
