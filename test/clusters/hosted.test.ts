/** One broker that imitates a hosted service: a topic policy, ACLs, tokens, short sessions and no deleting of topics. */
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { AclOperationTypes, AclResourceTypes, ResourcePatternTypes } from 'kafkajs';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { succeeded } from '../support/app.js';
import { certificate } from '../support/certificate.js';
import { jobFile } from '../support/job-file.js';
import { startKafka } from '../support/kafka-server.js';
import { expectRefusal, summing } from '../support/outcomes.js';
import { freePort, headrace } from '../support/processes.js';
import { redisCall } from '../support/redis-server.js';
import { useApp } from '../support/use-app.js';

const env = { HEADRACE_KAFKA_PASSWORD: 'right-horse' };
const ONCE = ['--bounded', '--partitions', 1];
let kafka, secured;

beforeAll(async () => {
  const [tls, saslPort] = [await certificate(), await freePort()];
  const on = 'listener.name.sasl_ssl';
  const security = 'org.apache.kafka.common.security';
  const settings = ({ port, controllerPort }) => ({
    listeners: `PLAINTEXT://127.0.0.1:${port},CONTROLLER://127.0.0.1:${controllerPort},SASL_SSL://127.0.0.1:${saslPort}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL',
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': tls.both,
    'sasl.enabled.mechanisms': 'PLAIN,OAUTHBEARER',
    'connections.max.reauth.ms': 8000,
    [`${on}.plain.sasl.jaas.config`]: `${security}.plain.PlainLoginModule required user_job="right-horse" user_admin="right-horse";`,
    [`${on}.oauthbearer.sasl.jaas.config`]: `${security}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";`,
    [`${on}.oauthbearer.sasl.server.callback.handler.class`]: 'TokenCheck',
    'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
    'super.users': 'User:ANONYMOUS;User:admin',
    'create.topic.policy.class.name': 'HostedPolicy',
    'delete.topic.enable': false,
  });
  kafka = await startKafka({ settings, plugins: true });
  secured = (mechanism, user = 'job') => [
    '--kafka',
    `127.0.0.1:${saslPort}`,
    '--kafka-ca',
    tls.cert,
    '--kafka-sasl',
    mechanism,
    '--kafka-username',
    user,
  ];
});

afterAll(() => kafka?.stop());

async function hosted(job = summing(), values = [1, 2], prefix = '') {
  const app = useApp(job, { kafka: kafka.brokers });
  app.name = prefix + app.name;
  await app.source('in', 1, values);
  return app;
}

async function settingsOf(app, name, ...configNames) {
  const { resources } = await app.admin((admin) =>
    admin.describeConfigs({ resources: [{ type: 2, name, configNames }] }),
  );
  return Object.fromEntries(
    resources[0].configEntries.map(({ configName, configValue }) => [configName, Number(configValue)]),
  );
}

/** Feeds a running `summing` job for `ms`, and checks that every sum came out with no task started again. */
async function expectSteady(app, ms) {
  const sums = await app.awaitOutput('out', 2);
  for (const end = Date.now() + ms; Date.now() < end; ) {
    await app.write('in', [1]);
    sums.push(sums.at(-1) + 1);
    expect(await app.awaitOutput('out', sums.length)).toEqual(sums);
    await new Promise((resolve) => setTimeout(resolve, 700));
  }
  expect(app.logs()).toBe('');
}

test.each([
  ['', 50 * 2 ** 20],
  ['serverless-', 2 ** 30],
])('a job named %sapp starts under the policy with no flag, and its sizes follow', async (prefix, segment) => {
  const job =
    jobFile(`job.source('in').map((n) => 'x'.repeat(n)).keyBy(() => 'k').process('keep', { state: { all: h.listState() },
    processElement(text, ctx) { ctx.state.all.add(text); ctx.collect(text.length); } }).sink('out');`);
  const app = await hosted(job, [10, 7e6, 7e6], prefix);
  await succeeded(app.worker([...ONCE, '--topic-config', 'frames:retention.ms=86400000']));
  expect(await app.read('out')).toEqual([10, 7e6, 7e6]);
  expect(
    await settingsOf(app, `${app.name}.headrace.keep.1.frames`, 'segment.bytes', 'max.message.bytes', 'retention.ms'),
  ).toEqual({
    'segment.bytes': segment,
    'max.message.bytes': 8 * 2 ** 20,
    'retention.ms': 86_400_000,
  });
  await expectRefusal((await hosted(job, [9e6], prefix)).worker(ONCE), /max\.message\.bytes/);
});

test('a setting that the user asks for is not given up, and topics that cannot be deleted are explained', async () => {
  const app = await hosted();
  await expectRefusal(
    app.worker([...ONCE, '--topic-config', 'segment.bytes=2000000']),
    /segment.bytes=2000000 is not allowed here.*--topic-config/,
  );
  await succeeded(app.worker(ONCE));
  await expectRefusal(app.start('reset', ['--yes']), /delete.topic.enable=false/);
});

test('what plan --topics lists is enough, and doctor and the worker name what is missing of it', async () => {
  const app = await hosted();
  const named = ['--app', app.name, '--topic', `in=${app.topics.in}`, '--partitions', 1];
  const [topics, kinds, acls] = (await succeeded(headrace(['plan', app.job, '--topics', ...named]))).stdout
    .split('\n\n')
    .map((table) =>
      table
        .split('\n')
        .slice(1)
        .map((line) => line.split(/ {2,}/)),
    );
  const grant = (rows) => {
    const acl = rows.flatMap(([resource, pattern, resourceName, operations]) =>
      operations.split(' ').map((operation) => {
        const constant = (name) => name.replace(/(?<=.)[A-Z]/g, '_$&').toUpperCase();
        const kind = {
          resourceType: AclResourceTypes[constant(resource)],
          resourcePatternType: ResourcePatternTypes[constant(pattern)],
        };
        return {
          ...kind,
          resourceName,
          principal: 'User:job',
          host: '*',
          operation: AclOperationTypes[constant(operation)],
          permissionType: 3,
        };
      }),
    );
    return app.admin((admin) => admin.createAcls({ acl }));
  };
  const doctor = () => app.start('doctor', [...secured('plain'), '--partitions', 1], { env }).exited;
  const bare = await doctor();
  expect(bare.code).toBe(1);
  for (const lack of ['Read on topic in-', 'DescribeConfigs on topic', 'Read on group', 'Write on transactional id'])
    expect(bare.stdout).toContain(`Ask for ${lack}`);

  for (const [name, kind] of topics) {
    const [, , needed] = kinds.find((row) => row[0] === kind);
    await app.createTopic(name, 1, Object.fromEntries(needed.split(' ').map((setting) => setting.split('='))));
  }
  const outputs = acls.find(([resource, , name]) => resource === 'Topic' && name === `${app.name}.`);
  await grant([
    ...acls.filter((row) => row !== outputs),
    outputs.with(3, 'Describe DescribeConfigs'),
    outputs.with(2, `${app.name}.headrace.`),
    outputs.with(2, `${app.name}.dead`),
  ]);
  expect((await doctor()).stdout.match(/^problem.*/gm)).toEqual([
    expect.stringMatching(`Ask for Write on topic ${app.name}.out.$`),
  ]);
  await expectRefusal(
    app.worker([...ONCE, ...secured('plain')], { env }),
    new RegExp(`write to ${app.name}.out.*the Write ACL`),
  );

  await grant([outputs]);
  expect((await doctor()).code).toBe(0);
  await succeeded(app.worker([...ONCE, ...secured('plain')], { env }));
  expect(await app.read('out')).toEqual([1, 3]);
});

test('where frames may not be deleted, the job goes on and says what to set', async () => {
  const app = await hosted();
  const denied = {
    resourceType: AclResourceTypes.TOPIC,
    resourceName: app.name,
    operation: AclOperationTypes.DELETE,
    permissionType: 2,
  };
  const allowed = ['TOPIC', 'GROUP', 'TRANSACTIONAL_ID'].flatMap((type) =>
    [app.name, app.topics.in].map((resourceName) => ({
      resourceType: AclResourceTypes[type],
      resourceName,
      operation: AclOperationTypes.ALL,
      permissionType: 3,
    })),
  );
  const acl = [denied, ...allowed].map((each) => ({
    ...each,
    resourcePatternType: ResourcePatternTypes.PREFIXED,
    principal: 'User:job',
    host: '*',
  }));
  await app.admin((admin) => admin.createAcls({ acl }));
  const worker = app.worker([...secured('plain'), '--partitions', 1], { env });
  await app.until('it has warned', () => /the Delete ACL.*--topic-config frames:retention.ms/.test(worker.stderr));
  await app.write('in', [4]);
  expect(await app.awaitOutput('out', 3)).toEqual([1, 3, 7]);
});

test("doctor shows the policy's effect and the risks, and leaves nothing behind", async () => {
  const app = await hosted();
  const everything = async () => [
    await app.admin(async (admin) => [
      (await admin.listTopics()).sort(),
      (await admin.listGroups()).groups.filter(({ groupId }) => groupId.startsWith(app.name)),
    ]),
    await redisCall(app.servers.redis, 'keys', `*${app.name}*`),
  ];
  const before = await everything();
  const report = await app.command('doctor');
  for (const line of [
    /^ok .*frames topics get .*segment.bytes=52428800/m,
    /^warning .*one replica/m,
    /^warning .*delete.topic.enable/m,
    /^ok +Redis ACL/m,
  ])
    expect(report).toMatch(line);
  expect((await app.start('doctor', ['--replication-factor', 3]).exited).stdout).toMatch(
    /^problem .*--replication-factor/m,
  );
  expect(await everything()).toEqual(before);
});

test('tokens have their scope and extensions, are renewed once for all, and outlast 429s', async () => {
  const asked = [];
  const endpoint = createServer(async (request, response) => {
    asked.push(new URLSearchParams(await text(request)).get('scope'));
    if (asked.length % 2 === 1) response.writeHead(429).end();
    else response.end(JSON.stringify({ access_token: `until-${Date.now() + 10_000}`, expires_in: 10 }));
  });
  const port = await freePort();
  endpoint.listen(port, '127.0.0.1');
  onTestFinished(() => endpoint.close());
  const flags = [
    ...secured('oauthbearer'),
    '--kafka-token-url',
    `http://127.0.0.1:${port}`,
    '--kafka-token-scope',
    'api://kafka/.default',
    '--partitions',
    2,
  ];
  const app = await hosted();
  const startedAt = Date.now();
  const worker = app.worker([...flags, '--kafka-sasl-extension', 'logicalCluster=lkc-1'], { env });
  await expectSteady(app, 25_000);
  await worker.stop();
  expect(new Set(asked)).toEqual(new Set(['api://kafka/.default']));
  expect(asked.length).toBeGreaterThan(4);
  expect(asked.length).toBeLessThanOrEqual(2 + (2 * (Date.now() - startedAt)) / 5000);
  await expectRefusal(app.worker(flags, { env }), /did not accept the credentials.*extensions/);
});

test('a session of 8 s is renewed as the job runs', async () => {
  const app = await hosted();
  app.worker([...secured('plain', 'admin'), '--partitions', 1], { env });
  await expectSteady(app, 18_000);
});

test("MSK IAM signs in with AWS's signer", async () => {
  const aws = {
    AWS_ACCESS_KEY_ID: 'TESTKEY',
    AWS_SECRET_ACCESS_KEY: 'secret',
    AWS_REGION: 'eu-west-1',
    AWS_PROFILE: '',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  const app = await hosted();
  const flags = [...ONCE, ...secured('aws-msk-iam')];
  await expectRefusal(
    app.worker(flags, { env: { ...aws, AWS_ACCESS_KEY_ID: 'OTHER' } }),
    /did not accept the credentials/,
  );
  await succeeded(app.worker(flags, { env: aws }));
  expect(await app.read('out')).toEqual([1, 3]);
});
