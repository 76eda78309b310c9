/** The jobs that are timed. Each input has `each` records, which keeps a run of Flink with heap state near half a minute. */
const FLINK = ['flink-heap', 'flink-rocksdb'];

const service = (name, inputs, outputs, each, more = []) => [
  name,
  { job: `services/${name}`, inputs, outputs, each, peers: [...FLINK, ...more] },
];
const own = (file, input, each, param) => ({
  job: `test/bench/jobs/${file}.ts`,
  flags: ['--param', param],
  inputs: [input],
  outputs: ['results'],
  each,
  peers: FLINK,
});
const query = (name) => [name, own('nexmark', 'nexmark', 8_000_000, `query=${name}`)];
const sessions = (name, topic) => [name, own('sessions', topic, 3_000_000, `topic=${topic}`)];

export const WORKLOADS = Object.fromEntries([
  service('top-n', ['readings'], ['top', 'late'], 20_000_000),
  [
    'lookup',
    {
      job: 'test/bench/jobs/lookup.ts',
      inputs: ['customers', 'purchases'],
      outputs: ['enriched'],
      each: 10_000_000,
      peers: ['kafka-streams'],
    },
  ],
  service('split', ['clicks'], ['matt', 'jack', 'others'], 10_000_000, ['kafka-streams']),
  service('bill-check', ['orders', 'payments'], ['matched', 'unmatched'], 5_000_000),
  service('interval-join', ['left', 'right'], ['pairs'], 3_000_000, ['kafka-streams']),
  ...['q3', 'q5', 'q7', 'q8', 'q11', 'q18'].map(query),
  sessions('sessions', 'visits'),
  sessions('sessions-avro', 'visits-avro'),
  sessions('sessions-skewed', 'visits-skewed'),
]);
