import { QuotaWatch } from '../../kafka/quota-watch.js';
import { Metrics } from '../../metrics/metrics.js';
import { addWorkerMetrics } from '../../metrics/worker-metrics.js';
import { stageNamed } from '../../plan/named.js';
import type { Plan } from '../../plan/plan.js';
import { silentLogger } from '../../ports/logger.js';
import { LayoutStore } from '../../runtime/layout/layout-store.js';
import { prepareJob } from '../../runtime/layout/prepare.js';
import type { Site } from '../../runtime/layout/site.js';
import { Worker } from '../../runtime/worker/worker.js';
import type { Runner } from '../runner.js';
import { startFromSettings } from '../savepoints/open-savepoint.js';
import type { RunSettings } from '../settings.js';
import type { Surroundings } from '../surroundings.js';
import { closeSite, codecsFor, connectSite } from './connect.js';
import { idlePartitions, startOptions } from './start-options.js';

/** A worker on Kafka and Redis, with its connections. */
export class ClusterRunner implements Runner {
  readonly #plan: Plan;
  readonly #settings: RunSettings;
  readonly #surroundings: Surroundings;
  readonly #stages: readonly string[];
  readonly #quotas: QuotaWatch;
  readonly #metrics: Metrics;
  #site: Promise<Site> | undefined;
  #worker: Worker | undefined;

  constructor(plan: Plan, settings: RunSettings, surroundings: Surroundings) {
    const stages = [...new Set(settings.stage ?? plan.stages.map(({ name }) => name))];
    for (const stage of stages) stageNamed(plan, stage);
    this.#plan = plan;
    this.#settings = settings;
    this.#surroundings = surroundings;
    this.#stages = stages;
    this.#quotas = new QuotaWatch(surroundings.logger);
    this.#metrics = new Metrics(settings.app ?? plan.job, stages, () =>
      [...(this.#worker?.tasks ?? [])].map((task) => task.report()),
    );
    addWorkerMetrics(this.#metrics.registry, stages, {
      progress: () => this.#worker?.progress() ?? [],
      taskCounts: () =>
        Object.entries(this.#worker?.layouts.current?.stages ?? {}).map(([name, { live }]) => [name, live.partitions]),
      throttledSeconds: () => this.#quotas.seconds(),
    });
  }

  get ready(): boolean {
    return this.#worker?.ready === true;
  }

  async metrics(): Promise<Metrics> {
    return this.#metrics;
  }

  async start(stop: AbortSignal): Promise<void> {
    await this.restore();
    await this.prepare(stop);
  }

  /** Makes the app from a savepoint, if one is named and the app does not exist. */
  async restore(): Promise<void> {
    const [site, settings] = [await this.#connect(), this.#settings];
    const layouts = new LayoutStore(site);
    await startFromSettings(site, layouts, settings, startOptions(settings), this.#surroundings);
    if (settings.partitions !== undefined)
      for (const notice of idlePartitions(settings, await layouts.read())) site.logger.warn(notice);
  }

  /** Makes or checks the layout and topics. `run` does so again, and warns of what it finds. */
  async prepare(stop?: AbortSignal): Promise<void> {
    const site = { ...(await this.#connect()), logger: silentLogger };
    await prepareJob(site, new LayoutStore(site), startOptions(this.#settings), stop);
  }

  async run(stop: AbortSignal): Promise<void> {
    const [site, settings] = [await this.#connect(), this.#settings];
    const { cacheMb, skipLost } = settings;
    const stopping = new AbortController();
    const tuning = cacheMb === undefined ? site.tuning : { ...site.tuning, cacheBytes: cacheMb * 2 ** 20 };
    const codecs = codecsFor(settings, site.logger, stopping.signal);
    const { print } = this.#surroundings;
    const worker = new Worker({ ...site, tuning, codecs, observer: this.#metrics, skipLost, print }, this.#stages);
    this.#worker = worker;
    worker.stopping.addEventListener('abort', () => stopping.abort());
    stop.addEventListener('abort', () => worker.stop());
    if (!stop.aborted) await worker.run(startOptions(settings));
  }

  async close(): Promise<void> {
    this.#worker?.stop();
    await this.#site?.then(closeSite, () => {});
  }

  #connect(): Promise<Site> {
    this.#site ??= connectSite(this.#plan, this.#settings, this.#surroundings, this.#quotas);
    return this.#site;
  }
}
