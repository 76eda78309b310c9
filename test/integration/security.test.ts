import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { App, succeeded } from '../support/app.js';
import { canonical } from '../support/canonical.js';
import { certificate } from '../support/certificate.js';
import { startKafka } from '../support/kafka-server.js';
import { freePort } from '../support/processes.js';
import { startRedis } from '../support/redis-server.js';
import { expectedOf, sampleOf } from '../support/services.js';

const PASSWORD = 'right-horse-staple';
const REDIS_ACL =
  '~headrace:* +@connection +info +eval +evalsha +exists +unlink +hget +hmget +hset +hdel +hscan +hvals +zadd +zrem +zrangebylex';
let tls, ports, kafka, redis;

beforeAll(async () => {
  tls = await certificate();
  ports = { sasl: await freePort(), mutual: await freePort(), redis: await freePort() };
  const jaas = (mechanism, module, options = '') => ({
    [`listener.name.sasl_ssl.${mechanism}.sasl.jaas.config`]: `org.apache.kafka.common.security.${module} required ${options};`,
  });
  const settings = ({ port, controllerPort }) => ({
    listeners: `PLAINTEXT://127.0.0.1:${port},CONTROLLER://127.0.0.1:${controllerPort},SASL_SSL://127.0.0.1:${ports.sasl},SSL://127.0.0.1:${ports.mutual}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL',
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': tls.both,
    'ssl.truststore.type': 'PEM',
    'ssl.truststore.location': tls.cert,
    'listener.name.ssl.ssl.client.auth': 'required',
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-512,OAUTHBEARER',
    ...jaas('plain', 'plain.PlainLoginModule', `user_job="${PASSWORD}"`),
    ...jaas('scram-sha-512', 'scram.ScramLoginModule'),
    ...jaas('oauthbearer', 'oauthbearer.OAuthBearerLoginModule', 'unsecuredLoginStringClaim_sub="broker"'),
  });
  kafka = await startKafka({ settings, format: ['--add-scram', `SCRAM-SHA-512=[name=job,password=${PASSWORD}]`] });
  redis = await startRedis([
    `tls-port ${ports.redis}`,
    `tls-cert-file ${tls.cert}`,
    `tls-key-file ${tls.key}`,
    'tls-auth-clients no',
    `user job on >${PASSWORD} ${REDIS_ACL}`,
  ]);
});

afterAll(() => Promise.all([kafka?.stop(), redis?.stop()]));

/** The test itself writes and reads through the open listener. */
async function runSecured(port, flags, { kafkaPassword = PASSWORD, redisPassword = PASSWORD } = {}) {
  const app = new App(
    { kafka: kafka.brokers, redis: `rediss://job:${redisPassword}@127.0.0.1:${ports.redis}` },
    'services/top-n',
  );
  await app.source('readings', 1, sampleOf('top-n').readings);
  const secured = ['--kafka', `127.0.0.1:${port}`, '--kafka-ca', tls.cert, '--redis-ca', tls.cert, ...flags];
  return {
    app,
    worker: app.worker(['--bounded', '--partitions', 1, ...secured], {
      env: { HEADRACE_KAFKA_PASSWORD: kafkaPassword },
    }),
  };
}

const sasl = (mechanism) => [ports.sasl, ['--kafka-sasl', mechanism, '--kafka-username', 'job']];

function oauth() {
  const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const file = join(tls.cert, '../token');
  writeFileSync(file, `${part({ alg: 'none' })}.${part({ sub: 'job', exp: Date.now() / 1000 + 3600 })}.\n`);
  return [ports.sasl, ['--kafka-sasl', 'oauthbearer', '--kafka-token-file', file]];
}

const WAYS = {
  SCRAM: () => sasl('scram-sha-512'),
  PLAIN: () => sasl('plain'),
  OAUTHBEARER: oauth,
  'a client certificate': () => [ports.mutual, ['--kafka-cert', tls.cert, '--kafka-key', tls.key]],
};

test.each(Object.keys(WAYS))('top-n runs over TLS with %s, and with the least Redis ACL', async (way) => {
  const { app, worker } = await runSecured(...WAYS[way]());
  await succeeded(worker);
  expect(canonical(await app.read('top'))).toEqual(expectedOf('top-n').top);
});

test.each(['kafkaPassword', 'redisPassword'])('a wrong %s gets a clear message without the secret', async (which) => {
  const { code, stderr } = await (await runSecured(...WAYS.SCRAM(), { [which]: 'wrong-secret' })).worker.exited;
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^headrace: (Kafka|Redis) at .* did not accept the credentials.*\n$/),
  ]);
  expect(stderr).not.toMatch(/wrong-secret|horse/);
});
