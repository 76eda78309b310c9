/** The options of `runJob` and `openState`, which are the command's flags in camel case. */
import type { Duration } from '../api/duration.js';
import type { OnError } from '../api/on-error.js';

/** Values by name. */
type ByName<Value> = Readonly<Record<string, Value>>;

/** Such as `console`, or a logger of pino or winston. */
export interface RunLogger {
  /** Takes a message and its fields. */
  info(message: string, fields?: object): void;
  /** The same for a warning. */
  warn(message: string, fields?: object): void;
  /** The same for an error. Without it, `warn` takes those too. */
  error?(message: string, fields?: object): void;
}

/** A prom-client `Registry`. */
export interface MetricsRegistry {
  /** As prom-client has it. */
  registerMetric(metric: never): void;
  /** As prom-client has it. */
  removeSingleMetric(name: string): void;
}

/** Where a deployed job is. */
export interface StateOptions<Params = unknown> {
  /** The job's parameters. */
  params?: Params;
  /** Kafka brokers, each as `HOST:PORT`. */
  kafka?: string | readonly string[];
  /** Redis, as `redis://`, `rediss://`, `redis+sentinel://` or `redis+cluster://`. */
  redis?: string;
  /** The prefix of the job's topics, groups and keys. The default is the job's name. */
  app?: string;
  /** Other topics for inputs or outputs. */
  topic?: ByName<string>;
  /** Connects to Kafka with TLS. */
  kafkaTls?: boolean;
  /** The file of the brokers' certificate authority. */
  kafkaCa?: string;
  /** The file of a client certificate, for mutual TLS. */
  kafkaCert?: string;
  /** The file of its private key. */
  kafkaKey?: string;
  /** The SASL mechanism. */
  kafkaSasl?: 'plain' | 'scram-sha-256' | 'scram-sha-512' | 'oauthbearer' | 'aws-msk-iam';
  /** The SASL user, or the OAuth client id. */
  kafkaUsername?: string;
  /** Its password or secret. The default is the variable `HEADRACE_KAFKA_PASSWORD`. */
  kafkaPassword?: string;
  /** A file with an OAuth token, which is read at each connection. */
  kafkaTokenFile?: string;
  /** An OAuth token endpoint, for client credentials. */
  kafkaTokenUrl?: string;
  /** The scope to ask it for. */
  kafkaTokenScope?: string;
  /** Extensions to send with the token. */
  kafkaSaslExtension?: ByName<string>;
  /** The file of Redis's certificate authority. */
  redisCa?: string;
}

/** How a job is run: on Kafka with `kafka` and `redis`, and otherwise on `input`. */
export interface RunOptions<Params = unknown> extends StateOptions<Params> {
  /** Takes what the engine and the job log. The default writes warnings, errors and the job's own lines to the console. */
  logger?: RunLogger;
  /** Has the job's metrics for as long as it runs. */
  metrics?: MetricsRegistry;
  /** Stops the job when it aborts. */
  signal?: AbortSignal;
  /** What happens when a function throws. The default is the job's. */
  onError?: OnError;
  /** The job still stops if more than this share of an operator's calls fail. */
  maxErrorShare?: number;
  /** A savepoint to start a new app from. */
  from?: string;
  /** The stages that may lose state which that has. */
  drop?: string | readonly string[];
  /** With `from`, where sources go on, each as `PARTITION:OFFSET,...`. */
  offsets?: ByName<string>;
  /** The stages to run. The default is all. */
  stage?: string | readonly string[];
  /** The tasks of each stage and the partitions of new topics, at the first start. The default is 4. */
  partitions?: number;
  /** Reads the sources to where they ended at the first start, and ends. */
  bounded?: boolean;
  /** The memory for cached state. The default is 80. */
  cacheMb?: number;
  /** How long before a silent worker's tasks move. The default is 10 s. */
  sessionTimeout?: Duration;
  /** Goes on where Kafka has removed or lost source records. */
  skipLost?: boolean;
  /** The replicas of new topics. The default is the broker's. */
  replicationFactor?: number;
  /** Settings of new topics, each as `NAME` or `KIND:NAME`. */
  topicConfig?: ByName<string | number>;
  /** The URL of the Schema Registry. */
  registry?: string;
  /** The file of its certificate authority. */
  registryCa?: string;
  /** The file of a client certificate for it. */
  registryCert?: string;
  /** The file of that one's private key. */
  registryKey?: string;
  /** Without Kafka, what each source reads: a file, or values. */
  input?: ByName<string | Iterable<unknown> | AsyncIterable<unknown>>;
  /** Without Kafka, where outputs go: to a file, or to a function, whose promise is waited for. Any other is printed. */
  output?: ByName<string | { take(value: unknown): unknown }['take']>;
  /** Without Kafka, ends in this savepoint and leaves the last windows open. */
  savepoint?: string;
  /** Each line or value of an input is a whole record: `{ key, value, headers, timestamp }`. */
  records?: boolean;
  /** The encoding of files, such as `'gbk'`. */
  encoding?: string;
  /** The separator of CSV files. */
  separator?: string;
  /** Their decimal mark. */
  decimal?: '.' | ',';
  /** Their order of day and month. */
  dateOrder?: 'dmy' | 'mdy';
  /** The zone of times in files that name none. The default is UTC. */
  timeZone?: string;
}
