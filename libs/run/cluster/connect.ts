import { JobError } from '../../errors/job-error.js';
import type { Codecs } from '../../formats/codec.js';
import { topicCodecs } from '../../formats/codecs.js';
import type { RegistryCodecs } from '../../formats/registry/registry-codecs.js';
import { KafkaLog } from '../../kafka/kafka-log.js';
import { QuotaWatch } from '../../kafka/quota-watch.js';
import { checkNames } from '../../plan/named.js';
import { type Plan, topicSources } from '../../plan/plan.js';
import type { Logger } from '../../ports/logger.js';
import { RedisStore } from '../../redis/redis-store.js';
import { randomId } from '../../runtime/layout/names.js';
import type { Site } from '../../runtime/layout/site.js';
import { CLUSTER_TUNING } from '../../runtime/layout/tuning.js';
import { SystemClock } from '../../time/clock.js';
import type { KafkaSettings, RedisSettings, RegistrySettings, SiteSettings } from '../settings.js';
import type { Surroundings } from '../surroundings.js';
import { saslOptions, tlsOptions } from './credentials.js';

const DEFAULT_SESSION_TIMEOUT_MS = 10_000;

type Named = Pick<Site, 'plan' | 'app' | 'topics'>;

export function namesOf(plan: Plan, settings: KafkaSettings): Named {
  const topics = new Map(Object.entries(settings.topic ?? {}));
  checkNames('input or output', [...topics.keys()], [...topicSources(plan).map(({ name }) => name), ...plan.outputs]);
  return { plan, app: settings.app ?? plan.job, topics };
}

/** A job on Kafka, without its state. */
export async function connectKafka(
  plan: Plan,
  settings: KafkaSettings,
  quotas: QuotaWatch,
): Promise<Named & { log: KafkaLog; clock: SystemClock }> {
  if (settings.kafka === undefined) throw new JobError('Name the Kafka brokers with --kafka HOST:PORT.');
  const named = namesOf(plan, settings);
  const log = await KafkaLog.connect({
    brokers: settings.kafka,
    ssl:
      tlsOptions(settings.kafkaCa, settings.kafkaCert, settings.kafkaKey) ??
      (settings.kafkaTls || settings.kafkaSasl === 'aws-msk-iam' ? {} : undefined),
    sasl: await saslOptions(settings),
    sessionTimeout: settings.sessionTimeout ?? DEFAULT_SESSION_TIMEOUT_MS,
    replicationFactor: settings.replicationFactor,
    topicConfig: settings.topicConfig,
    throttled: quotas.throttled,
  });
  return { ...named, log, clock: new SystemClock() };
}

export async function connectRedis({ redis, redisCa }: RedisSettings): Promise<RedisStore> {
  if (redis === undefined) throw new JobError('Name the Redis server with --redis URL.');
  const { HEADRACE_REDIS_SENTINEL_USERNAME: username, HEADRACE_REDIS_SENTINEL_PASSWORD: password } = process.env;
  return RedisStore.connect(redis, {
    tls: tlsOptions(redisCa),
    sentinelLogin: password ? { username, password } : undefined,
  });
}

export async function connectSite(
  plan: Plan,
  settings: SiteSettings,
  { logger, commandWith }: Surroundings,
  quotas = new QuotaWatch(logger),
): Promise<Site> {
  if (settings.kafka !== undefined && settings.redis === undefined)
    throw new JobError('Name the Redis server with --redis URL.');
  const onKafka = await connectKafka(plan, settings, quotas);
  const store = await connectRedis(settings).catch(async (error) => {
    await onKafka.log.close();
    throw error;
  });
  const applyCommand = commandWith && ((drop: readonly string[]): string => commandWith(drop, false));
  return { ...onKafka, store, logger, tuning: CLUSTER_TUNING, uniqueId: randomId, applyCommand };
}

export async function closeSite({ log, store }: Site): Promise<void> {
  await Promise.all([log.close(), store.close()]);
}

export async function openRegistry(
  settings: RegistrySettings,
  logger: Logger,
  signal: AbortSignal,
): Promise<RegistryCodecs> {
  if (settings.registry === undefined)
    throw new JobError('The job uses a Schema Registry format. Name the registry with --registry URL.');
  const tls = tlsOptions(settings.registryCa, settings.registryCert, settings.registryKey);
  const { RegistryCodecs } = await import('../../formats/registry/registry-codecs.js');
  return new RegistryCodecs({
    url: settings.registry,
    token: process.env.HEADRACE_REGISTRY_TOKEN,
    tls,
    logger,
    signal,
  });
}

export function codecsFor(settings: RegistrySettings, logger: Logger, signal: AbortSignal): Codecs {
  let registry: Promise<RegistryCodecs> | undefined;
  return topicCodecs(() => {
    registry ??= openRegistry(settings, logger, signal);
    return registry;
  });
}
