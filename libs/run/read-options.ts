/** Makes settings of an application's options, with the checks that the flags have. */
import { checkChoice, checkOptions, refuse } from '../api/checks.js';
import { JobError, messageOf } from '../errors/job-error.js';
import type { RunOptions, StateOptions } from './options.js';
import * as values from './setting-values.js';
import type { Named, RunSettings } from './settings.js';

type Reader = (value: never) => unknown;

/** Its value is left out of the message, since that may be a secret. */
function text(value: unknown): string {
  if (typeof value !== 'string' || value === '') throw new JobError('It must be text.');
  return value;
}

const asText =
  (read: (text: string) => unknown): Reader =>
  (value) =>
    read(String(value));
const oneOf =
  (...choices: readonly unknown[]): Reader =>
  (value) =>
    checkChoice('It', value, choices);
const list = (value: unknown): string[] => [value].flat().map(text);
const asItIs = (value: unknown): unknown => value;
const yesOrNo = oneOf(true, false);

function byName<T>(value: unknown, read: (each: unknown) => T): Record<string, T> {
  if (typeof value !== 'object' || Array.isArray(value)) throw new JobError('It must be an object, by name.');
  return Object.fromEntries(Object.entries(value as object).map(([name, each]) => [name, read(each)]));
}

const named = (value: unknown): Named => byName(value, (each) => text(typeof each === 'number' ? String(each) : each));

function having(...methods: readonly string[]): Reader {
  return (value: Record<string, unknown>) =>
    methods.every((name) => typeof value[name] === 'function')
      ? value
      : refuse('It', `an object with ${methods.join(' and ')}`, value);
}

function input(value: unknown): unknown {
  const isIterable =
    typeof value === 'object' && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);
  return typeof value === 'string' || isIterable ? value : refuse('Each', 'a path or an iterable', value);
}

function output(value: unknown): unknown {
  return typeof value === 'string' || typeof value === 'function'
    ? value
    : refuse('Each', 'a path or a function', value);
}

const SITE = {
  kafka: (value: unknown) => values.brokers(list(value).join()),
  redis: text,
  app: asText(values.appName),
  topic: named,
  kafkaTls: yesOrNo,
  kafkaCa: text,
  kafkaCert: text,
  kafkaKey: text,
  kafkaSasl: oneOf(...values.SASL_MECHANISMS),
  kafkaUsername: text,
  kafkaPassword: text,
  kafkaTokenFile: text,
  kafkaTokenUrl: text,
  kafkaTokenScope: text,
  kafkaSaslExtension: (value: unknown) => values.extensions(named(value)),
  redisCa: text,
};

const ON_KAFKA = {
  ...SITE,
  offsets: named,
  stage: list,
  partitions: asText(values.count),
  bounded: yesOrNo,
  cacheMb: asText(values.count),
  sessionTimeout: asText(values.duration),
  skipLost: yesOrNo,
  replicationFactor: asText(values.count),
  topicConfig: (value: unknown) => values.topicConfig(named(value)),
  registry: text,
  registryCa: text,
  registryCert: text,
  registryKey: text,
};

const ON_FILES = {
  input: (value: unknown) => byName(value, input),
  output: (value: unknown) => byName(value, output),
  savepoint: text,
  records: yesOrNo,
  encoding: text,
  separator: asText(values.separator),
  decimal: oneOf('.', ','),
  dateOrder: oneOf('dmy', 'mdy'),
  timeZone: asText(values.timeZone),
};

const params = (value: unknown): unknown => byName(value, asItIs);

const RUN: Record<keyof RunOptions, Reader> = {
  ...ON_KAFKA,
  ...ON_FILES,
  params,
  logger: having('info', 'warn'),
  metrics: having('registerMetric', 'removeSingleMetric'),
  signal: having('addEventListener'),
  onError: oneOf('stop', 'dead-letter'),
  maxErrorShare: asText(values.share),
  from: text,
  drop: list,
};

export function readStateOptions(options: StateOptions): RunSettings {
  return read('openState', options, { ...SITE, params });
}

export function readRunOptions(options: RunOptions): RunSettings {
  const settings = read('runJob', options, RUN);
  const stray = Object.keys(settings.kafka === undefined ? ON_KAFKA : ON_FILES).find((name) => name in settings);
  if (stray !== undefined)
    throw new JobError(`The option ${stray} is for a run ${settings.kafka ? 'without' : 'with'} the option kafka.`);
  if (settings.from === undefined && (settings.drop ?? settings.offsets) !== undefined)
    throw new JobError('drop and offsets go with from. To change a deployed job, use headrace apply.');
  return settings;
}

function read(owner: string, options: object, readers: Readonly<Record<string, Reader>>): RunSettings {
  checkOptions(owner, options as Record<string, unknown>, Object.keys(readers));
  const given = Object.entries(options).filter(([, value]) => value !== undefined && value !== null);
  const entries = given.map(([name, value]) => {
    try {
      return [name, readers[name](value as never)];
    } catch (error) {
      throw new JobError(`The option ${name} of ${owner} is wrong. ${messageOf(error)}`);
    }
  });
  return Object.fromEntries(entries);
}
