/** How each engine is started on a job's topics. All write their outputs to `APP.NAME`. */

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, start } from '../support/processes.js';
import { maven, ROOT } from '../support/tools.js';
import { WORKLOADS } from './workloads.js';

export function peer(name, main, args, heap = '6g') {
  const folder = maven(`peer-${name}`, join(ROOT, 'test/bench/peers', name), (mvn, run, into) => {
    mvn('dependency:copy-dependencies', '-DoutputDirectory=lib');
    run('javac', [
      '-nowarn',
      '-cp',
      'lib/*',
      '-d',
      'classes',
      ...readdirSync(join(into, 'src')).map((file) => `src/${file}`),
    ]);
  });
  const jvm = [
    `-Xms${heap}`,
    `-Xmx${heap}`,
    '-XX:+UseParallelGC',
    '--add-opens',
    'java.base/java.util=ALL-UNNAMED',
    `-Djava.io.tmpdir=${scratch()}`,
  ];
  return () => start('java', [...jvm, '-cp', `${folder}/classes:${folder}/lib/*`, main, ...args]);
}

const flink =
  (backend) =>
  (app, service, bounded, checkpoints = '1s') =>
    peer('flink', 'KafkaJobs', [
      service,
      backend,
      app.servers.kafka,
      `${app.name}.`,
      String(bounded),
      app.inputPrefix ?? '',
      checkpoints,
    ]);

/** Each builds what it needs, and returns the function that starts it. */
export const ENGINES = {
  headrace:
    (app, service, bounded, more = [], node = undefined) =>
    () =>
      app.start(
        'run',
        [
          '--partitions',
          4,
          '--workers',
          2,
          ...(bounded ? ['--bounded'] : []),
          ...(WORKLOADS[service]?.flags ?? []),
          ...more,
        ],
        { node, env: { HEADRACE_REGISTRY: app.servers.registry } },
      ),
  'flink-heap': flink('hashmap'),
  'flink-rocksdb': flink('rocksdb'),
  'kafka-streams': (app, service) => peer('streams', 'StreamsJobs', [service, app.servers.kafka, app.name]),
};
