/** What flags and an application's options are both read into. */
import type { JobOptions } from '../api/on-error.js';
import type { FileOptions } from '../formats/files/file-row.js';

export type Named = Readonly<Record<string, string>>;

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface KafkaSettings {
  readonly kafka?: Address[];
  readonly app?: string;
  readonly topic?: Named;
  readonly kafkaTls?: boolean;
  readonly kafkaCa?: string;
  readonly kafkaCert?: string;
  readonly kafkaKey?: string;
  readonly kafkaSasl?: 'plain' | 'scram-sha-256' | 'scram-sha-512' | 'oauthbearer' | 'aws-msk-iam';
  readonly kafkaUsername?: string;
  readonly kafkaPassword?: string;
  readonly kafkaTokenFile?: string;
  readonly kafkaTokenUrl?: string;
  readonly kafkaTokenScope?: string;
  readonly kafkaSaslExtension?: Named;
  readonly sessionTimeout?: number;
  readonly replicationFactor?: number;
  readonly topicConfig?: Named;
}

export interface RedisSettings {
  readonly redis?: string;
  readonly redisCa?: string;
}

export interface RegistrySettings {
  readonly registry?: string;
  readonly registryCa?: string;
  readonly registryCert?: string;
  readonly registryKey?: string;
}

export interface InputSettings extends FileOptions {
  readonly records?: boolean;
}

export type SiteSettings = KafkaSettings & RedisSettings;

export interface FromSettings {
  readonly from?: string;
  readonly drop?: string[];
  readonly offsets?: Named;
}

export interface RunSettings extends SiteSettings, FromSettings, RegistrySettings, InputSettings, Readonly<JobOptions> {
  readonly params?: Readonly<Record<string, unknown>>;
  readonly input?: Readonly<Record<string, string | Iterable<unknown> | AsyncIterable<unknown>>>;
  readonly output?: Readonly<Record<string, string | ((value: unknown) => unknown)>>;
  readonly stage?: string[];
  readonly partitions?: number;
  readonly bounded?: boolean;
  readonly cacheMb?: number;
  readonly skipLost?: boolean;
  readonly savepoint?: string;
}

export const DEFAULT_PARTITIONS = 4;
