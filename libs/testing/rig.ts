import { inspect } from 'node:util';
import { checkFunction } from '../api/checks.js';
import type { Job } from '../api/job.js';
import { JobError } from '../errors/job-error.js';
import { type GivenParameters, withParameters } from '../formats/parameters.js';
import { MemoryLog } from '../memory/memory-log.js';
import { MemoryStore } from '../memory/memory-store.js';
import { orUndefined } from '../operators/context.js';
import { type Stage, showsKeys, writerNames } from '../plan/plan.js';
import { planJob } from '../plan/planner.js';
import type { Bytes } from '../ports/log.js';
import { silentLogger } from '../ports/logger.js';
import { applyChange } from '../runtime/admin/apply-change.js';
import { LayoutStore } from '../runtime/layout/layout-store.js';
import { outputTopic, randomId } from '../runtime/layout/names.js';
import { LOCAL_TUNING, type Tuning } from '../runtime/layout/tuning.js';
import type { Savepoint } from '../runtime/savepoint/savepoint-reader.js';
import { startFrom } from '../runtime/savepoint/start-from.js';
import type { Given } from '../runtime/source/given-records.js';
import type { Deployment } from '../runtime/task/deployment.js';
import type { Task } from '../runtime/task/task.js';
import { createSourceTopics, localCodecs, readLocal } from '../runtime/worker/local-deployment.js';
import { LocalJob } from '../runtime/worker/local-job.js';
import { encodeValue } from '../values/value-writer.js';
import type { OutputRecord, TestOptions } from './driver.js';
import { ManualClock } from './manual-clock.js';
import { PushedFeed } from './pushed-feed.js';

const COLD_TUNING: Tuning = {
  ...LOCAL_TUNING,
  cacheBytes: 0,
  loadKeys: 1,
  sliceSteps: 1,
  wheel: { knownPages: 1, loadedPages: 1 },
};

/** The in-memory servers of a test, and the job that is running on them. */
export class Rig {
  readonly clock: ManualClock;
  readonly store = new MemoryStore();
  deployment: Deployment;
  ended = false;
  readonly #partitions: number;
  readonly #params: GivenParameters | undefined;
  readonly #pushed = new Map<string, Given[]>();
  readonly #outputs = new Map<string, OutputRecord[]>();
  readonly #layouts: LayoutStore;
  #running: LocalJob | undefined;
  #clockMoved = false;

  constructor(job: Job, options: TestOptions & { partitions: number }) {
    this.clock = new ManualClock(Number(options.clock ?? 0));
    this.#partitions = options.partitions;
    this.#params = options.params as GivenParameters | undefined;
    const writers = new Map(Object.entries(options.writers ?? {}));
    this.deployment = {
      plan: planJob(withParameters(job, this.#params)),
      app: job.name,
      log: new MemoryLog(this.clock, {
        output: ({ topic, key, value, timestamp }) => this.#collect(topic, key, value, timestamp),
      }),
      store: this.store,
      clock: this.clock,
      logger: silentLogger,
      jobLogger: console,
      impatient: true,
      writerFor: (name) => writers.get(name),
      topics: new Map(),
      tuning: options.coldCache ? COLD_TUNING : LOCAL_TUNING,
      uniqueId: randomId,
      codecs: localCodecs(() => (value) => encodeValue(value)),
      print: (line, to) => void process[to].write(`${line}\n`),
      feed: ({ stage, partition }, cursor) =>
        new PushedFeed(this.stage(stage), this.#valuesOf(stage, partition), cursor, this.clock, () => this.ended),
      timersDueBy: () => (this.#clockMoved ? this.clock.time : -Infinity),
      manualWatermarks: options.watermarks === 'manual',
      local: true,
      applyCommand: (drop) => `this again with the option drop: ${inspect(drop)}`,
    };
    this.#layouts = new LayoutStore(this.deployment);
    const known = writerNames(this.deployment.plan);
    for (const [name, writer] of writers) {
      if (!known.includes(name)) unknown('sinkTo', name, known);
      checkFunction(`write of writers.${name}`, writer?.write);
    }
  }

  async start(savepoint: Savepoint | undefined, drop: readonly string[] | undefined): Promise<void> {
    const { deployment } = this;
    const options = { bounded: false, partitions: this.#partitions, drop };
    await createSourceTopics(deployment.log, deployment.plan, this.#partitions);
    if (savepoint !== undefined) await startFrom(deployment, this.#layouts, savepoint, options, () => {});
    await this.#open();
  }

  async restart(job: Job | undefined, drop: readonly string[] | undefined): Promise<void> {
    await this.close();
    if (job !== undefined) {
      const deployment = { ...this.deployment, plan: planJob(withParameters(job, this.#params)) };
      await createSourceTopics(deployment.log, deployment.plan, this.#partitions);
      await applyChange(deployment, this.#layouts, { bounded: false, partitions: this.#partitions, drop }, () => {});
      this.deployment = deployment;
    }
    await this.#open();
  }

  async #open(): Promise<void> {
    await this.#layouts.read();
    this.#running = await LocalJob.open(this.deployment, this.#partitions);
    await this.settle();
  }

  /** After a failure the tasks are dropped uncommitted, as they would be in a real run. */
  async settle(clockMoved = false): Promise<void> {
    const job = this.#job;
    this.#clockMoved = clockMoved;
    try {
      await job.drain();
      // A generator hands over its records between turns of the event loop.
      if (job.tasks.some((task) => task.env.stage.source?.origin.kind === 'generator' && !task.finished)) {
        await this.clock.turn();
        await job.drain();
      }
    } catch (error) {
      await this.close();
      throw error;
    } finally {
      this.#clockMoved = false;
    }
  }

  async close(): Promise<void> {
    const job = this.#running;
    this.#running = undefined;
    await job?.close();
  }

  push(source: string, partition: number, values: readonly Given[]): void {
    const [task] = this.sourceTasks(source, partition);
    if (task.env.stage.source?.origin.kind !== 'topic') throw new JobError(`Source ${source} makes its own records.`);
    if (this.ended) throw new JobError('The input has ended, so nothing more can be pushed.');
    for (const value of values) this.#valuesOf(source, partition).push(value);
  }

  stage(name: string): Stage {
    const { stages } = this.deployment.plan;
    return (
      stages.find((stage) => stage.name === name) ??
      unknown(
        'stage',
        name,
        stages.map((stage) => stage.name),
      )
    );
  }

  sourceTasks(source: string, partition: number | undefined): Task[] {
    const sources = this.#job.tasks.filter(({ env }) => env.stage.source);
    const tasks = sources.filter(({ env }) => env.id.stage === source);
    if (tasks.length === 0)
      unknown(
        'source',
        source,
        sources.map(({ env }) => env.id.stage),
      );
    if (partition === undefined) return tasks;
    return [tasks[partition] ?? unknown(`partition of ${source}`, partition, [...tasks.keys()])];
  }

  sinks(output: string): { time: number; idle: boolean }[] {
    this.#topicOf(output);
    return this.#job.tasks.flatMap((task) =>
      task.chain.sinks
        .filter(({ name }) => name === output)
        .map((sink) => (task.finished ? { time: Infinity, idle: false } : sink)),
    );
  }

  take(output: string): OutputRecord[] {
    return this.#outputs.get(this.#topicOf(output))?.splice(0) ?? [];
  }

  get #job(): LocalJob {
    if (this.#running === undefined)
      throw new JobError('The job has failed or been closed. Call restart() to go on from its last commit.');
    return this.#running;
  }

  #topicOf(output: string): string {
    const { outputs } = this.deployment.plan;
    return outputs.includes(output) ? outputTopic(this.deployment, output) : unknown('output', output, outputs);
  }

  /** They stay with a source through a rename, and are read again by one that takes its name. */
  #valuesOf(source: string, partition: number): Given[] {
    const name = `${(this.#layouts.current?.stages[source].id ?? source).split('.')[0]}/${partition}`;
    const values = this.#pushed.get(name) ?? [];
    this.#pushed.set(name, values);
    return values;
  }

  #collect(topic: string, key: Bytes | null, encoded: Bytes | null, timestamp: number): void {
    const { app, plan } = this.deployment;
    const records = this.#outputs.get(topic) ?? [];
    const keyed = key !== null && showsKeys(plan, topic.slice(app.length + 1));
    records.push({
      ...(keyed && { key: readLocal(key) }),
      value: readLocal(encoded),
      timestamp: orUndefined(timestamp),
    });
    this.#outputs.set(topic, records);
  }
}

function unknown(what: string, name: string | number, known: readonly (string | number)[]): never {
  throw new JobError(`The job has no ${what} ${name}. It has: ${[...new Set(known)].join(', ')}.`);
}
