/**
 * `main.ts [--runs N] [--slow-runs N] [--scale FRACTION] [--node PATH] [NAME...]`, where a name picks a part, a service or an
 * engine. `--node` is another Node, on which some workloads are timed too.
 */

import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { startKafka } from '../support/kafka-server.js';
import { MockRegistry } from '../support/mock-registry.js';
import { startRedis } from '../support/redis-server.js';
import { codec } from './codec.js';
import { cost } from './cost.js';
import { latency } from './latency.js';
import { pause } from './pause.js';
import { poison } from './poison.js';
import { reading } from './reading.js';
import { savepoint } from './savepoint.js';
import { cache, embedded, growth, idle, takeover } from './scaling.js';
import { size } from './size.js';
import { steady } from './steady.js';
import { throughput } from './throughput.js';
import { VISIT_SCHEMA } from './visit-events.js';

const PARTS = {
  throughput,
  poison,
  latency,
  cost,
  pause,
  savepoint,
  reading,
  cache,
  growth,
  takeover,
  size,
  steady,
  idle,
  embedded,
  codec,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runs: { type: 'string', default: '3' },
    'slow-runs': { type: 'string' },
    scale: { type: 'string', default: '1' },
    node: { type: 'string' },
  },
});
const only = (name, kind) => positionals.includes(name) || !positionals.some((picked) => kind.includes(picked));

const options = {
  runs: Number(values.runs),
  slowRuns: Number(values['slow-runs'] ?? values.runs),
  scale: Number(values.scale),
  node: values.node,
  only,
};

function markdown(rows) {
  const columns = Object.keys(rows[0]);
  return [columns, columns.map(() => '---'), ...rows.map(Object.values)]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

const kafka = await startKafka({
  jvm: ['-Xms2g', '-Xmx2g', '-XX:+UseParallelGC'],
  settings: () => ({ 'log.segment.delete.delay.ms': 0, 'log.cleaner.backoff.ms': 15_000 }),
});
const redis = await startRedis();
const registry = await new MockRegistry().start();
registry.add('visits-avro-value', VISIT_SCHEMA);
const pids = [kafka.nodes[0].process.child.pid, redis.process.child.pid];
const bench = {
  kafka: kafka.brokers,
  kafkaData: kafka.nodes[0].data,
  redis: redis.url,
  redisCall: redis.call,
  registry: `http://${registry.host}`,
  pids,
  inputs: new Map(),
};

console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}`);
for (const [name, part] of Object.entries(PARTS)) {
  if (only(name, Object.keys(PARTS))) console.log(`\n${name}\n\n${markdown(await part(bench, options))}`);
}
await Promise.all([kafka.stop(), redis.stop(), registry.stop()]);
