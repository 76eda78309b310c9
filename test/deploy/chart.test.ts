import { expect, test } from 'vitest';
import { parseAllDocuments, stringify } from 'yaml';
import { scratchFile } from '../support/job-file.js';
import { headrace, run, scratch } from '../support/processes.js';
import { DATA, NO_DATA, SERVICES } from '../support/services.js';
import { helm, python } from '../support/tools.js';

const CHART = 'helm/headrace';
const REQUIRED = { kafka: { brokers: ['kafka:9092'] }, redis: { url: 'redis://redis' }, image: { repository: 'job' } };
const on = { enabled: true };
const PYTHON = python('kubernetes-validate', ['kubernetes-validate==1.37.0']);
const HELM = helm();

async function render(service, ...more) {
  const planned = (await headrace(['plan', `services/${service}`, '--helm']).exited).stdout;
  const values = [planned, ...[REQUIRED, ...more].map((each) => stringify(each))].flatMap((text) => [
    '-f',
    scratchFile('values.yaml', text),
  ]);
  await run(HELM, ['lint', '--strict', CHART, ...values]);
  const input = await run(HELM, ['template', 'r', CHART, ...values]);
  await run(PYTHON, ['test/deploy/validate.py', DATA ? `${DATA}/crds` : scratch()], { input });
  return parseAllDocuments(input).map((document) => document.toJS());
}

test.each(SERVICES)('the chart for %s is valid, with a Deployment for each stage', async (service) => {
  const { stages } = JSON.parse((await headrace(['plan', `services/${service}`, '--json']).exited).stdout);
  const names = (await render(service))
    .filter(({ kind }) => kind === 'Deployment')
    .map(({ metadata }) => metadata.name);
  expect(names.sort()).toEqual(stages.map(({ name }) => `r-${name}`).sort());
});

test('credentials come from Secrets, and partition counts reach the hook', async () => {
  const objects = await render('top-n', {
    stages: { count: { partitions: 6 } },
    kafka: {
      tls: { caSecret: 'ca', clientSecret: 'client' },
      sasl: { mechanism: 'scram-sha-512', existingSecret: 'login' },
    },
    redis: { existingSecret: 'redis' },
    dashboard: on,
    networkPolicy: { ...on, egress: [{ ports: [{ port: 9092 }] }] },
  });
  const [{ args, env }] = objects.find(({ kind }) => kind === 'Job').spec.template.spec.containers;
  expect(args).toEqual(['apply', 'services/top-n/job.ts', '--scale', 'count=6', '--scale', 'rank=4']);
  expect(env.filter(({ valueFrom }) => valueFrom).map(({ name }) => name)).toEqual([
    'HEADRACE_KAFKA_PASSWORD',
    'HEADRACE_KAFKA_USERNAME',
    'HEADRACE_REDIS',
  ]);
});

test('the custom resources are valid, and KEDA scales every stage and takes no data for an error', async ({ skip }) => {
  skip(NO_DATA, NO_DATA);
  const objects = await render('top-n', {
    stages: { readings: { replicas: 2, maxReplicas: 12 } },
    podMonitor: on,
    prometheusRule: on,
    keda: { ...on, prometheusAddress: 'http://prometheus' },
  });
  expect(
    objects
      .filter(({ kind }) => kind === 'ScaledObject')
      .map(({ metadata, spec }) => [
        metadata.name,
        spec.minReplicaCount,
        spec.maxReplicaCount,
        spec.triggers[0].metadata.ignoreNullValues,
      ]),
  ).toEqual([
    ['r-count', 1, 4, 'false'],
    ['r-rank', 1, 4, 'false'],
    ['r-readings', 2, 12, 'false'],
  ]);
});

test.for([
  [{}, false, [], undefined],
  [{ replicas: 6 }, false, ['--at-least', 'readings=6'], undefined],
  [{ replicas: 2 }, true, ['--at-least', 'readings=4'], 4],
  [{ maxReplicas: 12 }, true, ['--at-least', 'readings=12'], 12],
  [{ partitions: 8, maxReplicas: 12 }, true, ['--scale', 'readings=8'], 8],
  [{ partitions: 8, replicas: 0 }, true, [], undefined],
])('a source with %o has a task for each replica (KEDA: %s)', async ([readings, enabled, args, most], { skip }) => {
  skip(NO_DATA && enabled, NO_DATA);
  const objects = await render('top-n', { stages: { readings }, keda: { enabled, prometheusAddress: 'http://p' } });
  const named = (wanted) => objects.find(({ kind, metadata }) => kind === wanted && !/count|rank/.test(metadata.name));
  expect(named('Job').spec.template.spec.containers[0].args.slice(6)).toEqual(args);
  expect(named('ScaledObject')?.spec.maxReplicaCount).toBe(most);
});

const pods = (objects) => objects.flatMap(({ spec }) => spec?.template ?? []);

test('a source that is paused stays so under KEDA', async ({ skip }) => {
  skip(NO_DATA, NO_DATA);
  const objects = await render('top-n', {
    stages: { readings: { replicas: 0 } },
    keda: { ...on, prometheusAddress: 'http://prometheus' },
  });
  const own = objects.filter(({ kind, metadata }) => metadata.name === 'r-readings' && kind !== 'PodDisruptionBudget');
  expect(own.map(({ kind, spec }) => [kind, spec.replicas])).toEqual([['Deployment', 0]]);
});

test('the tag latest is pulled and rolled out at each upgrade, and a number stays as it was written', async () => {
  const seen = async (image) =>
    pods(await render('top-n', { image }))
      .slice(0, 1)
      .map(({ metadata, spec: { containers } }) => [
        containers[0].image,
        containers[0].imagePullPolicy,
        metadata.annotations,
      ]);
  expect(await seen({})).toEqual([['job:latest', 'Always', { 'headrace/revision': '1' }]]);
  expect(await seen({ tag: 20261219 })).toEqual([['job:20261219', 'IfNotPresent', {}]]);
});

test('the hook has the annotations, and settings for hosted services reach every pod', async () => {
  const objects = await render('top-n', {
    podAnnotations: { vault: 'inject', mesh: 'inject' },
    hook: { podAnnotations: { mesh: 'skip' } },
    kafka: {
      topicConfig: { 'frames:retention.ms': 604800000 },
      sasl: {
        mechanism: 'oauthbearer',
        tokenScope: 'kafka',
        extensions: { logicalCluster: 'lkc-1', identityPoolId: 'p' },
      },
    },
    redis: { sentinelSecret: 'sentinels' },
  });
  expect(objects.find(({ kind }) => kind === 'Job').spec.template.metadata.annotations).toEqual({
    vault: 'inject',
    mesh: 'skip',
  });
  for (const { spec } of pods(objects)) {
    expect(
      Object.fromEntries(
        spec.containers[0].env.map(({ name, value, valueFrom }) => [name, value ?? valueFrom.secretKeyRef.name]),
      ),
    ).toMatchObject({
      HEADRACE_TOPIC_CONFIG: 'frames:retention.ms=604800000',
      HEADRACE_KAFKA_TOKEN_SCOPE: 'kafka',
      HEADRACE_KAFKA_SASL_EXTENSION: 'identityPoolId=p,logicalCluster=lkc-1',
      HEADRACE_REDIS_SENTINEL_PASSWORD: 'sentinels',
    });
  }
});

test('parameters reach every pod and the hook, as text that stays text', async () => {
  const params = { minCents: 20_000_000, note: 'a: "$(HOME)"', tags: ['x'] };
  const objects = await render('totals', { params, secretParams: { database: { name: 'db', key: 'url' } } });
  const pods = objects.flatMap(({ spec }) => spec?.template?.spec.containers[0] ?? []);
  expect(pods.map(({ env }) => env.filter(({ name }) => name.includes('_PARAM_')))).toEqual(
    Array(3).fill([
      { name: 'HEADRACE_PARAM_MIN_CENTS', value: '20000000' },
      { name: 'HEADRACE_PARAM_NOTE', value: 'a: "$$(HOME)"' },
      { name: 'HEADRACE_PARAM_TAGS', value: '["x"]' },
      { name: 'HEADRACE_PARAM_DATABASE', valueFrom: { secretKeyRef: { name: 'db', key: 'url' } } },
    ]),
  );
});

test('a missing or misspelt value is refused', async () => {
  await expect(render('top-n', { kafka: { brokers: [] } })).rejects.toThrow(/brokers/);
  await expect(render('top-n', { stages: { count: { partition: 2 } } })).rejects.toThrow(/partition/);
});

test('consent and a savepoint to start from reach the hook, and savepoints are taken to the volume', async () => {
  const objects = await render('split', {
    change: { drop: ['a', 'b'], cut: true },
    savepoints: { existingClaim: 'backups', schedule: '0 3 * * *', from: 'last', offsets: { clicks: '0:5,1:7' } },
  });
  const pods = [
    objects.find(({ kind }) => kind === 'Job'),
    objects.find(({ kind }) => kind === 'CronJob').spec.jobTemplate,
  ];
  expect(pods.map(({ spec }) => spec.template.spec.containers[0].args.join(' '))).toEqual([
    'apply services/split/job.ts --drop a --drop b --cut --from /savepoints/last --offsets clicks=0:5,1:7',
    'savepoint services/split/job.ts --to /savepoints/ --keep 7',
  ]);
  for (const { spec } of pods) {
    expect(spec.template.spec).toMatchObject({
      volumes: [{ persistentVolumeClaim: { claimName: 'backups' } }],
      containers: [{ volumeMounts: [{ mountPath: '/savepoints' }] }],
    });
  }
  await expect(render('split', { savepoints: { schedule: '@daily' } })).rejects.toThrow(/savepoints.existingClaim/);
});
