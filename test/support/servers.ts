/** Kafka and Redis for tests: containers where an engine is configured and answers, and otherwise local processes. */
import { existsSync } from 'node:fs';
import { get } from 'node:http';
import { kafkaSettings, startKafka } from './kafka-server.js';
import { freePort } from './processes.js';
import { startRedis } from './redis-server.js';

const KAFKA_IMAGE = process.env.HR_TEST_KAFKA_IMAGE ?? 'apache/kafka:4.1.0';
const REDIS_IMAGE = process.env.HR_TEST_REDIS_IMAGE ?? 'redis:7';

/**
 * Only an engine that DOCKER_HOST names is used. By itself testcontainers would go on to try whatever socket it finds.
 */
async function engineAnswers() {
  const host = process.env.DOCKER_HOST;
  if (!host) return false;
  const socketPath = host.startsWith('unix://') ? host.slice('unix://'.length) : undefined;
  const where = socketPath ? { socketPath } : { host: new URL(host).hostname, port: new URL(host).port };
  const answers =
    (socketPath === undefined || existsSync(socketPath)) &&
    (await new Promise((resolve) => {
      const request = get({ ...where, path: '/_ping', timeout: 3000 }, (reply) =>
        resolve(reply.resume().statusCode === 200),
      );
      request.on('error', () => resolve(false)).on('timeout', () => request.destroy());
    }));
  if (!answers) console.error(`The container engine at ${host} does not answer.`);
  return answers;
}

async function startContainers() {
  const { GenericContainer, Wait } = await import('testcontainers');
  const port = await freePort();
  const settings = {
    ...kafkaSettings(1),
    'node.id': 1,
    'controller.quorum.voters': '1@localhost:9093',
    listeners: `PLAINTEXT://:${port},CONTROLLER://:9093`,
    'advertised.listeners': `PLAINTEXT://127.0.0.1:${port}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT',
  };
  const variables = Object.entries(settings).map(([name, value]) => [
    `KAFKA_${name.toUpperCase().replaceAll('.', '_')}`,
    String(value),
  ]);
  const redis = await new GenericContainer(REDIS_IMAGE).withExposedPorts(6379).start();
  const kafka = await new GenericContainer(KAFKA_IMAGE)
    .withEnvironment(Object.fromEntries(variables))
    .withExposedPorts({ container: port, host: port })
    .withWaitStrategy(Wait.forLogMessage('Kafka Server started'))
    .start()
    .catch(async (error) => Promise.reject(await redis.stop().then(() => error)));
  return {
    kafka: `127.0.0.1:${port}`,
    redis: `redis://127.0.0.1:${redis.getMappedPort(6379)}`,
    stop: () => Promise.all([kafka.stop(), redis.stop()]),
  };
}

export async function startServers() {
  if (await engineAnswers()) {
    console.error(`Starting ${KAFKA_IMAGE} and ${REDIS_IMAGE} with testcontainers.`);
    return startContainers();
  }
  console.error('Starting Kafka and Redis as local processes. Set DOCKER_HOST to use containers.');
  const [kafka, redis] = await Promise.all([startKafka(), startRedis()]);
  return { kafka: kafka.brokers, redis: redis.url, stop: () => Promise.all([kafka.stop(), redis.stop()]) };
}
