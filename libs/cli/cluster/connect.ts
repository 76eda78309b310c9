import { JobError } from '../../errors/job-error.js';
import type { Codecs } from '../../formats/codec.js';
import { topicCodecs } from '../../formats/codecs.js';
import type { RegistryCodecs } from '../../formats/registry/registry-codecs.js';
import { KafkaLog } from '../../kafka/kafka-log.js';
import { QuotaWatch } from '../../kafka/quota-watch.js';
import { type Plan, topicSources } from '../../plan/plan.js';
import type { Logger } from '../../ports/logger.js';
import { RedisStore } from '../../redis/redis-store.js';
import { LayoutStore } from '../../runtime/layout/layout-store.js';
import { randomId } from '../../runtime/layout/names.js';
import type { Site } from '../../runtime/layout/site.js';
import { CLUSTER_TUNING } from '../../runtime/layout/tuning.js';
import { SystemClock } from '../../time/clock.js';
import { commandWith } from '../command-line.js';
import type { KafkaFlags, RedisFlags, RegistryFlags, RunFlags, SiteFlags } from '../flags.js';
import { checkNames, loadJob } from '../load-job.js';
import { plainLogger } from '../terminal.js';
import { saslOptions, tlsOptions } from './credentials.js';

const DEFAULT_SESSION_TIMEOUT_MS = 10_000;

type Named = Pick<Site, 'plan' | 'app' | 'topics'>;

export function namesOf(plan: Plan, flags: KafkaFlags): Named {
  const topics = new Map(Object.entries(flags.topic ?? {}));
  checkNames('input or output', [...topics.keys()], [...topicSources(plan).map(({ name }) => name), ...plan.outputs]);
  return { plan, app: flags.app ?? plan.job, topics };
}

/** A job on Kafka, without its state. */
export async function connectKafka(
  plan: Plan,
  flags: KafkaFlags,
  quotas = new QuotaWatch(plainLogger),
): Promise<Named & { log: KafkaLog; clock: SystemClock }> {
  if (flags.kafka === undefined) throw new JobError('Name the Kafka brokers with --kafka HOST:PORT.');
  const named = namesOf(plan, flags);
  const log = await KafkaLog.connect({
    brokers: flags.kafka,
    ssl:
      tlsOptions(flags.kafkaCa, flags.kafkaCert, flags.kafkaKey) ??
      (flags.kafkaTls || flags.kafkaSasl === 'aws-msk-iam' ? {} : undefined),
    sasl: await saslOptions(flags),
    sessionTimeout: flags.sessionTimeout ?? DEFAULT_SESSION_TIMEOUT_MS,
    replicationFactor: flags.replicationFactor,
    topicConfig: flags.topicConfig,
    throttled: quotas.throttled,
  });
  return { ...named, log, clock: new SystemClock() };
}

export async function connectRedis({ redis, redisCa }: RedisFlags): Promise<RedisStore> {
  if (redis === undefined) throw new JobError('Name the Redis server with --redis URL.');
  const { HEADRACE_REDIS_SENTINEL_USERNAME: username, HEADRACE_REDIS_SENTINEL_PASSWORD: password } = process.env;
  return RedisStore.connect(redis, {
    tls: tlsOptions(redisCa),
    sentinelLogin: password ? { username, password } : undefined,
  });
}

export async function connectSite(
  plan: Plan,
  flags: SiteFlags & Pick<RunFlags, 'typed'>,
  logger: Logger,
  quotas?: QuotaWatch,
): Promise<Site> {
  if (flags.kafka !== undefined && flags.redis === undefined)
    throw new JobError('Name the Redis server with --redis URL.');
  const onKafka = await connectKafka(plan, flags, quotas);
  const store = await connectRedis(flags);
  const applyCommand = (drop: readonly string[]): string =>
    commandWith(flags.typed ?? process.argv.slice(2), drop, false);
  return { ...onKafka, store, logger, tuning: CLUSTER_TUNING, uniqueId: randomId, applyCommand };
}

/** For a command that looks at or changes a deployed job. Its connections end with the process. */
export async function openSite(job: string, flags: SiteFlags): Promise<{ site: Site; layouts: LayoutStore }> {
  const site = await connectSite((await loadJob(job)).plan, flags, plainLogger);
  return { site, layouts: new LayoutStore(site) };
}

export async function openRegistry(flags: RegistryFlags, logger: Logger, signal: AbortSignal): Promise<RegistryCodecs> {
  if (flags.registry === undefined)
    throw new JobError('The job uses a Schema Registry format. Name the registry with --registry URL.');
  const tls = tlsOptions(flags.registryCa, flags.registryCert, flags.registryKey);
  const { RegistryCodecs } = await import('../../formats/registry/registry-codecs.js');
  return new RegistryCodecs({ url: flags.registry, token: process.env.HEADRACE_REGISTRY_TOKEN, tls, logger, signal });
}

export function codecsFor(flags: RegistryFlags, logger: Logger, signal: AbortSignal): Codecs {
  let registry: Promise<RegistryCodecs> | undefined;
  return topicCodecs(() => {
    registry ??= openRegistry(flags, logger, signal);
    return registry;
  });
}
