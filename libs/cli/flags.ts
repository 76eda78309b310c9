/**
 * The flags that several commands share, and how their values are read. Each can also come from a `HEADRACE_*`
 * variable.
 */

import { InvalidArgumentError, Option } from 'commander';
import { toMillis } from '../api/duration.js';
import type { JobOptions } from '../api/on-error.js';
import type { FileOptions } from '../formats/files/file-row.js';

export type Named = Readonly<Record<string, string>>;

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface KafkaFlags {
  readonly kafka?: Address[];
  readonly app?: string;
  readonly topic?: Named;
  readonly kafkaTls?: boolean;
  readonly kafkaCa?: string;
  readonly kafkaCert?: string;
  readonly kafkaKey?: string;
  readonly kafkaSasl?: 'plain' | 'scram-sha-256' | 'scram-sha-512' | 'oauthbearer' | 'aws-msk-iam';
  readonly kafkaUsername?: string;
  readonly kafkaTokenFile?: string;
  readonly kafkaTokenUrl?: string;
  readonly kafkaTokenScope?: string;
  readonly kafkaSaslExtension?: Named;
  readonly sessionTimeout?: number;
  readonly replicationFactor?: number;
  readonly topicConfig?: Named;
}

export interface RedisFlags {
  readonly redis?: string;
  readonly redisCa?: string;
}

export interface RegistryFlags {
  readonly registry?: string;
  readonly registryCa?: string;
  readonly registryCert?: string;
  readonly registryKey?: string;
}

export interface InputFlags extends FileOptions {
  readonly records?: boolean;
}

export type SiteFlags = KafkaFlags & RedisFlags;

export interface FromFlags {
  readonly from?: string;
  readonly drop?: string[];
  readonly offsets?: Named;
}

export interface RunFlags extends SiteFlags, FromFlags, RegistryFlags, InputFlags, Readonly<JobOptions> {
  readonly input?: Named;
  readonly output?: Named;
  readonly stage?: string[];
  readonly partitions?: number;
  readonly workers?: number;
  readonly bounded?: boolean;
  readonly http?: Address;
  readonly cacheMb?: number;
  readonly skipLost?: boolean;
  readonly savepoint?: string;
  /** What was typed after `headrace`, for a worker that is another process. */
  readonly typed?: readonly string[];
}

export const DEFAULT_PARTITIONS = 4;
const SECURITY = 'Security (the SASL password is HEADRACE_KAFKA_PASSWORD):';

export function flag<T>(flags: string, help: string, parse?: (value: string, before: T | undefined) => T): Option {
  const option = new Option(flags, help);
  const variable = `HEADRACE_${option.name().toUpperCase().replaceAll('-', '_')}`;
  const value = process.env[variable];
  // Commander takes a switch as on whenever its variable is set.
  const unset = value === '' || (!option.required && /^(0|false|no)$/i.test(value ?? ''));
  if (!unset) option.env(variable);
  return parse === undefined ? option : option.argParser(parse);
}

function inGroup(heading: string, options: Option[]): Option[] {
  return options.map((option) => option.helpGroup(heading));
}

export function count(text: string): number {
  if (/^[1-9]\d{0,5}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number from 1.');
}

export function list(text: string, before: string[] = []): string[] {
  return [...before, ...text.split(',')];
}

export function named(text: string, before: Named = {}, name = '[\\w-]+'): Named {
  const pairs = text
    .split(new RegExp(`,(?=${name}=)`))
    .map((pair) => new RegExp(`^(${name})=(.+)$`, 's').exec(pair)?.slice(1));
  if (pairs.includes(undefined)) throw new InvalidArgumentError("It must be a name, '=' and a value.");
  const twice = pairs.find((pair) => Object.hasOwn(before, pair?.[0] as string));
  if (twice !== undefined) throw new InvalidArgumentError(`${twice[0]} is given twice.`);
  return { ...before, ...Object.fromEntries(pairs as string[][]) };
}

function extension(text: string, before?: Named): Named {
  const all = named(text, before);
  if (Object.entries(all).every(([name, value]) => /^(?!auth$)[A-Za-z]+$/.test(name) && /^[ -~]+$/.test(value)))
    return all;
  throw new InvalidArgumentError('Its name must be letters and not auth, and its value printable ASCII.');
}

function topicConfig(text: string, before?: Named): Named {
  const all = named(text, before, '[\\w.:-]+');
  for (const name of Object.keys(all)) {
    if (!/^((frames|changelog|output):)?[^:]+$/.test(name))
      throw new InvalidArgumentError('KIND must be frames, changelog or output.');
    if (/^((frames|changelog):)?cleanup\.policy$/.test(name))
      throw new InvalidArgumentError('The job sets that for its own topics. Use output:cleanup.policy.');
  }
  return all;
}

export function address(text: string, defaultHost?: string): Address {
  const [, bracketed, name, port] = /^(?:(?:\[(.+)\]|([\w.-]+)):)?(\d{1,5})$/.exec(text.trim()) ?? [];
  const host = bracketed ?? name ?? defaultHost;
  if (host === undefined || !(Number(port) < 65_536))
    throw new InvalidArgumentError(`It must have the form ${defaultHost ? '[HOST:]' : 'HOST:'}PORT.`);
  return { host, port: Number(port) };
}

export function listenAddress(text: string): Address {
  return address(text, '127.0.0.1');
}

export function duration(text: string): number {
  try {
    return toMillis('It', /^\d+$/.test(text) ? Number(text) : (text as `${number}s`), 1);
  } catch (error) {
    throw new InvalidArgumentError((error as Error).message);
  }
}

function appName(text: string): string {
  if (/^[A-Za-z0-9][\w.-]{0,99}$/.test(text)) return text;
  throw new InvalidArgumentError("It may have up to 100 letters, digits, '.', '-' or '_'.");
}

function separator(text: string): string {
  const character = { tab: '\t', '\\t': '\t', space: ' ' }[text] ?? text;
  if (character.length === 1 && character !== '"') return character;
  throw new InvalidArgumentError('It must be one character, tab or space.');
}

function timeZone(text: string): string {
  try {
    return new Intl.DateTimeFormat('en', { timeZone: text }).resolvedOptions().timeZone;
  } catch {
    throw new InvalidArgumentError('It must be a zone such as Europe/London.');
  }
}

export function nameFlags(): Option[] {
  return [
    flag('--app <APP>', "prefix of the job's topics, groups and keys (default: the job's name)", appName),
    flag('--topic <NAME=TOPIC>', 'another topic for an input or output', named),
  ];
}

export function kafkaFlags(): Option[] {
  return [
    ...inGroup('Cluster:', [
      flag('--kafka <HOST:PORT,...>', 'Kafka brokers', (text) => text.split(',').map((broker) => address(broker))),
      ...nameFlags(),
    ]),
    ...inGroup(SECURITY, [
      flag('--kafka-tls', 'connect to Kafka with TLS'),
      flag('--kafka-ca <FILE>', "the brokers' certificate authority"),
      flag('--kafka-cert <FILE>', 'client certificate, for mutual TLS'),
      flag('--kafka-key <FILE>', 'its private key'),
      flag('--kafka-sasl <MECHANISM>', 'SASL mechanism').choices([
        'plain',
        'scram-sha-256',
        'scram-sha-512',
        'oauthbearer',
        'aws-msk-iam',
      ]),
      flag('--kafka-username <NAME>', 'SASL user, or OAuth client id'),
      flag('--kafka-token-file <FILE>', 'OAuth token, read at each connection'),
      flag('--kafka-token-url <URL>', 'OAuth token endpoint, for client credentials'),
      flag('--kafka-token-scope <SCOPE>', 'the scope to ask it for'),
      flag('--kafka-sasl-extension <NAME=VALUE>', 'an extension to send with the token', extension),
    ]),
  ];
}

export function siteFlags(): Option[] {
  const [kafka, ...others] = kafkaFlags();
  return [
    kafka,
    flag('--redis <URL>', 'Redis: redis://, rediss://, redis+sentinel:// or redis+cluster://').helpGroup('Cluster:'),
    ...others,
    flag('--redis-ca <FILE>', "Redis's certificate authority").helpGroup(SECURITY),
  ];
}

export function registryFlags(): Option[] {
  return [
    flag('--registry <URL>', 'Schema Registry').helpGroup('Cluster:'),
    ...inGroup(SECURITY, [
      flag('--registry-ca <FILE>', "the registry's certificate authority"),
      flag('--registry-cert <FILE>', 'client certificate for the registry'),
      flag('--registry-key <FILE>', 'its private key'),
    ]),
  ];
}

export function topicFlags(): Option[] {
  return inGroup('Cluster:', [
    flag('--replication-factor <N>', "replicas of new topics (default: the broker's)", count),
    flag(
      '--topic-config <[KIND:]NAME=VALUE>',
      'a setting of new topics, or of only frames, changelog or output ones',
      topicConfig,
    ),
  ]);
}

export function partitionsFlag(): Option {
  return flag(
    '--partitions <N>',
    `tasks of each stage and partitions of new topics, at the first start (default: ${DEFAULT_PARTITIONS})`,
    count,
  ).helpGroup('Cluster:');
}

export function firstStartFlags(): Option[] {
  return inGroup('Cluster:', [
    partitionsFlag(),
    flag('--bounded', 'read the sources to where they ended at the first start, and exit'),
  ]);
}

export const SAVEPOINTS = 'Changes and savepoints:';

/** Consent is never taken from the environment. */
export function fromFlags(): Option[] {
  return [
    ...inGroup(SAVEPOINTS, [
      flag('--from <FILE>', 'start a new app from this savepoint; ignored once the app exists'),
      new Option('--drop <STAGE>', 'consent to losing the state that this stage cannot keep').argParser(list),
    ]),
    flag('--offsets <SOURCE=PARTITION:OFFSET,...>', 'with --from, where a source goes on', named).helpGroup('Cluster:'),
  ];
}

export const ERRORS = 'When a function throws:';

function share(text: string): number {
  const value = text.endsWith('%') ? Number(text.slice(0, -1)) / 100 : Number(text);
  if (/\d/.test(text) && value >= 0 && value <= 1) return value;
  throw new InvalidArgumentError('It must be a number from 0 to 1, or a percentage.');
}

export function errorFlags(): Option[] {
  return inGroup(ERRORS, [
    flag('--on-error <ACTION>', 'stop, or undo the call and set its record aside').choices(['stop', 'dead-letter']),
    flag('--max-error-share <SHARE>', "stop even so if more of an operator's calls fail (default: 0.1)", share),
  ]);
}

export function fileFlags(): Option[] {
  return inGroup('Files, where their content does not say:', [
    flag('--records', 'each line is a whole record: { key, value, headers, timestamp }'),
    flag('--encoding <NAME>', 'encoding, such as gbk'),
    flag('--separator <CHAR>', 'CSV separator', separator),
    flag('--decimal <MARK>', 'decimal mark').choices(['.', ',']),
    flag('--date-order <ORDER>', 'order of day and month').choices(['dmy', 'mdy']),
    flag('--time-zone <ZONE>', 'zone of times that name none (default: UTC)', timeZone),
  ]);
}
