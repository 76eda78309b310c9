import { JobError } from '../../errors/job-error.js';
import type { Codecs } from '../../formats/codec.js';
import { topicCodecs } from '../../formats/codecs.js';
import type { RegistryCodecs } from '../../formats/registry/registry-codecs.js';
import { KafkaLog } from '../../kafka/kafka-log.js';
import { type Plan, topicSources } from '../../plan/plan.js';
import type { Logger } from '../../ports/logger.js';
import { RedisStore } from '../../redis/redis-store.js';
import { LayoutStore } from '../../runtime/layout/layout-store.js';
import { randomId } from '../../runtime/layout/names.js';
import type { Site } from '../../runtime/layout/site.js';
import { CLUSTER_TUNING } from '../../runtime/layout/tuning.js';
import { SystemClock } from '../../time/clock.js';
import type { KafkaFlags, RegistryFlags, SiteFlags } from '../flags.js';
import { checkNames, loadJob } from '../load-job.js';
import { plainLogger } from '../terminal.js';
import { saslOptions, tlsOptions } from './credentials.js';

const DEFAULT_SESSION_TIMEOUT_MS = 10_000;

/** A job on Kafka, without its state. */
export async function connectKafka(
  plan: Plan,
  flags: KafkaFlags,
): Promise<Pick<Site, 'plan' | 'app' | 'log' | 'topics' | 'clock'>> {
  if (flags.kafka === undefined) throw new JobError('Name the Kafka brokers with --kafka HOST:PORT.');
  const topics = new Map(Object.entries(flags.topic ?? {}));
  checkNames('input or output', [...topics.keys()], [...topicSources(plan).map(({ name }) => name), ...plan.outputs]);
  const log = await KafkaLog.connect({
    brokers: flags.kafka,
    ssl: tlsOptions(flags.kafkaCa, flags.kafkaCert, flags.kafkaKey) ?? (flags.kafkaTls ? {} : undefined),
    sasl: saslOptions(flags),
    sessionTimeout: flags.sessionTimeout ?? DEFAULT_SESSION_TIMEOUT_MS,
    replicationFactor: flags.replicationFactor,
  });
  return { plan, app: flags.app ?? plan.job, log, topics, clock: new SystemClock() };
}

export async function connectSite(plan: Plan, flags: SiteFlags, logger: Logger): Promise<Site> {
  if (flags.kafka !== undefined && flags.redis === undefined)
    throw new JobError('Name the Redis server with --redis URL.');
  const onKafka = await connectKafka(plan, flags);
  const store = await RedisStore.connect(flags.redis as string, { tls: tlsOptions(flags.redisCa) });
  return { ...onKafka, store, logger, tuning: CLUSTER_TUNING, uniqueId: randomId };
}

/** For a command that looks at or changes a deployed job. Its connections end with the process. */
export async function openSite(job: string, flags: SiteFlags): Promise<{ site: Site; layouts: LayoutStore }> {
  const site = await connectSite((await loadJob(job)).plan, flags, plainLogger);
  return { site, layouts: new LayoutStore(site) };
}

export function codecsFor(flags: RegistryFlags, logger: Logger, signal: AbortSignal): Codecs {
  let registry: Promise<RegistryCodecs> | undefined;
  const open = async (): Promise<RegistryCodecs> => {
    if (flags.registry === undefined)
      throw new JobError('The job uses a Schema Registry format. Name the registry with --registry URL.');
    const tls = tlsOptions(flags.registryCa, flags.registryCert, flags.registryKey);
    const { RegistryCodecs } = await import('../../formats/registry/registry-codecs.js');
    return new RegistryCodecs({ url: flags.registry, token: process.env.HEADRACE_REGISTRY_TOKEN, tls, logger, signal });
  };
  return topicCodecs(() => {
    registry ??= open();
    return registry;
  });
}
