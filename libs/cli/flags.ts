/**
 * The flags that several commands share, and how their values are read. Each can also come from a `HEADRACE_*`
 * variable.
 */

import { InvalidArgumentError, Option } from 'commander';
import type { JobOptions } from '../api/on-error.js';
import { JobError } from '../errors/job-error.js';
import {
  address,
  appName,
  brokers,
  count,
  extensions,
  SASL_MECHANISMS,
  separator,
  share,
  timeZone,
  topicConfig,
} from '../run/setting-values.js';
import { type Address, DEFAULT_PARTITIONS, type Named, type RunSettings, type SiteSettings } from '../run/settings.js';

export interface JobFlags extends Readonly<JobOptions> {
  readonly param?: Named;
}

export type SiteFlags = SiteSettings & JobFlags;

export interface RunFlags extends RunSettings, JobFlags {
  readonly input?: Named;
  readonly output?: Named;
  readonly workers?: number;
  readonly http?: Address;
  readonly watch?: boolean;
  /** What was typed after `headrace`, for a worker that is another process. */
  readonly typed?: readonly string[];
}

const SECURITY = 'Security (the SASL password is HEADRACE_KAFKA_PASSWORD):';

export function flag<T>(flags: string, help: string, parse?: (value: string, before: T | undefined) => T): Option {
  const option = new Option(flags, help);
  const variable = `HEADRACE_${option.name().toUpperCase().replaceAll('-', '_')}`;
  const value = process.env[variable];
  // Commander takes a switch as on whenever its variable is set.
  const unset = value === '' || (!option.required && /^(0|false|no)$/i.test(value ?? ''));
  if (!unset) option.env(variable);
  if (parse === undefined) return option;
  return option.argParser((text, before: T | undefined) => {
    try {
      return parse(text, before);
    } catch (error) {
      throw error instanceof JobError ? new InvalidArgumentError(error.message) : error;
    }
  });
}

function inGroup(heading: string, options: Option[]): Option[] {
  return options.map((option) => option.helpGroup(heading));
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

export function listenAddress(text: string): Address {
  return address(text, '127.0.0.1');
}

export function nameFlags(): Option[] {
  return [
    flag('--app <APP>', "prefix of the job's topics, groups and keys (default: the job's name)", appName),
    flag('--topic <NAME=TOPIC>', 'another topic for an input or output', named),
  ];
}

export function kafkaFlags(): Option[] {
  return [
    ...inGroup('Cluster:', [flag('--kafka <HOST:PORT,...>', 'Kafka brokers', brokers), ...nameFlags()]),
    ...inGroup(SECURITY, [
      flag('--kafka-tls', 'connect to Kafka with TLS'),
      flag('--kafka-ca <FILE>', "the brokers' certificate authority"),
      flag('--kafka-cert <FILE>', 'client certificate, for mutual TLS'),
      flag('--kafka-key <FILE>', 'its private key'),
      flag('--kafka-sasl <MECHANISM>', 'SASL mechanism').choices(SASL_MECHANISMS),
      flag('--kafka-username <NAME>', 'SASL user, or OAuth client id'),
      flag('--kafka-token-file <FILE>', 'OAuth token, read at each connection'),
      flag('--kafka-token-url <URL>', 'OAuth token endpoint, for client credentials'),
      flag('--kafka-token-scope <SCOPE>', 'the scope to ask it for'),
      flag('--kafka-sasl-extension <NAME=VALUE>', 'an extension to send with the token', (text, before?: Named) =>
        extensions(named(text, before)),
      ),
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
      (text, before?: Named) => topicConfig(named(text, before, '[\\w.:-]+')),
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

export const PARAMETERS = 'Parameters:';
export const ERRORS = 'When a function throws:';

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

/** A value may have commas in it, so each parameter has a flag or a variable of its own. */
export function paramFlag(): Option {
  return new Option('--param <NAME=VALUE>', "one of the job's parameters; also from HEADRACE_PARAM_NAME").argParser(
    (text, before: Named = {}) => {
      const [, name, value] = /^([\w-]+)=(.*)$/s.exec(text) ?? [];
      // Commander would repeat the text, which may be a secret.
      if (name === undefined) throw new JobError("--param must be a name, '=' and a value.");
      return { ...before, [name]: value };
    },
  );
}
