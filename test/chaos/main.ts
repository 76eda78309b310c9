/**
 * Three brokers with replication 3, and a round for each kind of Redis: `main.ts [standalone] [sentinel] [cluster]`.
 */
import { setTimeout as delay } from 'node:timers/promises';
import { Dice } from '../simulation/world.js';
import { startKafka } from '../support/kafka-server.js';
import { freePort } from '../support/processes.js';
import { startRedis, startRedisCluster, startSentinel } from '../support/redis-server.js';
import { chaos } from './chaos.js';
import { brokerFaults, lastingFaults, lossyProxy, outage, redisFaults } from './faults.js';

const dice = new Dice(1);
const ports = [await freePort(), await freePort(), await freePort()];
const proxies = [];
const settings = ({ id, port, controllerPort }) => {
  proxies.push(lossyProxy(ports[id - 1], port + 1));
  return {
    listeners: `INTERNAL://127.0.0.1:${port},CONTROLLER://127.0.0.1:${controllerPort},CLIENTS://127.0.0.1:${port + 1}`,
    'advertised.listeners': `INTERNAL://127.0.0.1:${port},CLIENTS://127.0.0.1:${ports[id - 1]}`,
    'listener.security.protocol.map': 'INTERNAL:PLAINTEXT,CLIENTS:PLAINTEXT,CONTROLLER:PLAINTEXT',
    'inter.broker.listener.name': 'INTERNAL',
    'broker.session.timeout.ms': 4000,
    'broker.heartbeat.interval.ms': 500,
    // So that the changelogs are compacted during the run.
    'log.cleaner.max.compaction.lag.ms': 20_000,
  };
};
const kafka = await startKafka({ count: 3, settings, severable: true });
const loseReplies = async () => {
  for (const proxy of proxies) proxy.armed = true;
  await delay(200);
};
const broker = Object.entries(brokerFaults({ kafka, dice }));
const ROUNDS = {
  standalone: [startRedis, (redis) => ({ 'Redis unreachable for a minute': () => outage(redis, 60_000) })],
  sentinel: [startSentinel, () => Object.fromEntries(broker.slice(0, 1))],
  cluster: [() => startRedisCluster({ replicas: true }), () => Object.fromEntries(broker.slice(1))],
};

const picked = Object.entries(ROUNDS).filter(([name]) => process.argv.length === 2 || process.argv.includes(name));
const total = { records: 0, faults: 0, lost: 0, doubled: 0, wrong: 0 };
for (const [name, [start, rare]] of picked) {
  const redis = await start();
  const servers = { kafka: ports.map((port) => `127.0.0.1:${port}`).join(), redis: redis.url };
  const often = { 'reply lost after the broker acted': loseReplies, ...redisFaults({ redis, dice }) };
  const records = 600_000;
  const result = await chaos({
    servers,
    records,
    faults: 24,
    often,
    rare: rare(redis),
    lasting: lastingFaults({ kafka, clients: servers.kafka.split(','), dice }),
    report: (line) => console.error(`${name} ${line}`),
  });
  for (const [field, count] of Object.entries({ records, ...result })) total[field] += count;
  console.error(`${name}: ${JSON.stringify(result)}`);
  await redis.stop();
}
await kafka.stop();
console.log(
  `${total.faults} faults over ${total.records} records: ${total.lost} lost and ${total.doubled} doubled, ${total.wrong} with wrong state`,
);
process.exit(total.lost + total.doubled + total.wrong === 0 ? 0 : 1);
