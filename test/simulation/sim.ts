/** Real workers over the in-memory ports, under faults. */
import { inspect } from 'node:util';
import { JobError } from '../../libs/errors/job-error.js';
import { topicCodecs } from '../../libs/formats/codecs.js';
import { MemoryLog } from '../../libs/memory/memory-log.js';
import { MemoryStore } from '../../libs/memory/memory-store.js';
import { planJob } from '../../libs/plan/planner.js';
import { rescale } from '../../libs/runtime/admin/rescale.js';
import { LayoutStore } from '../../libs/runtime/layout/layout-store.js';
import { CLUSTER_TUNING } from '../../libs/runtime/layout/tuning.js';
import { Worker } from '../../libs/runtime/worker/worker.js';
import { SimProcess } from './process.js';
import { World } from './world.js';

/** Kafka aborts a transaction that has been open this long. */
const TRANSACTION_TIMEOUT_MS = 5000;

const OUTDATED = /changed by headrace apply|not what app sim runs|would orphan|before the cut/;

export class Sim {
  world = new World();
  store = new MemoryStore();
  /** The committed records of all outputs, in order. A record's partition is that of the task which wrote it. */
  outputs = [];
  workers = [];
  failure;
  faultsLeft = 0;
  faults = {};
  faultRate = 0;
  warnings = [];
  /** What commands have told the user. */
  said = [];
  cuts = new Set();
  /** Those of sources that have been renamed. */
  topics = new Map();
  /** What wakes the taker of each open reader. */
  readers = new Set();
  #backups = [];
  #ids = 0;

  constructor(job, dice, { tuning = {}, partitions = 2, bounded = true, tombstoneLife = 3000 } = {}) {
    Object.assign(this, {
      dice,
      tombstoneLife,
      plan: planJob(job),
      tuning: { ...CLUSTER_TUNING, ...tuning },
      options: { partitions, bounded },
    });
    this.log = new MemoryLog(this.world, {
      batch: 1 + dice.below(8),
      tombstoneLife: () => this.tombstoneLife,
      output: ({ topic, value, timestamp, destination }) => {
        const partition = this.log.topics.get(topic).partitions.indexOf(destination.partition);
        this.outputs.push({
          output: topic.slice('sim.'.length),
          partition,
          timestamp,
          value: JSON.parse(value),
          at: this.world.time,
        });
      },
    });
  }

  site(process) {
    const { clock, log, store } = process;
    const warn = (message) => {
      this.warnings.push(message);
      // Tombstones live for only seconds here, so a rebuild can outlast them. This is what the warning advises.
      if (/delete\.retention\.ms .* raise that/.test(message)) this.tombstoneLife *= 2;
    };
    const logger = { info() {}, warn };
    const uniqueId = () => `${++this.#ids}-${this.dice.below(256).toString(16).padStart(2, '0')}`;
    return {
      plan: this.plan,
      app: 'sim',
      clock,
      log,
      store,
      logger,
      topics: this.topics,
      tuning: this.tuning,
      uniqueId,
    };
  }

  /** Runs `program` in a process of its own, and again in a new one whenever that crashes, as Kubernetes would. */
  supervise(program) {
    const slot = { done: false };
    const launch = () => {
      if (slot.retired) return;
      const process = Object.assign(new SimProcess(this), {
        relaunch: () => this.world.at(this.world.time + this.dice.below(600), launch),
      });
      slot.process = process;
      program(this.site(process), slot).then(
        () => {
          if (process.dead) return;
          slot.done = true;
          slot.finished?.();
        },
        (error) => {
          if (process.dead) return;
          // A lost connection can end a process that is starting, and nothing else may.
          if (error.message !== 'the connection was lost') this.failure ??= error;
          process.crash();
          process.relaunch();
        },
      );
    };
    launch();
    return slot;
  }

  startWorker(stages = this.plan.stages.map(({ name }) => name)) {
    const codecs = topicCodecs(undefined);
    const { plan } = this;
    const slot = this.supervise((site, own) => {
      own.worker = new Worker({ ...site, plan, codecs, print() {} }, stages);
      // Until its pod is replaced, old code is started again and again.
      return own.worker.run(this.options).catch((error) => {
        throw plan.replaced && OUTDATED.test(error.message) ? new Error('the connection was lost') : error;
      });
    });
    this.workers.push(slot);
    return slot;
  }

  finished(slot) {
    return new Promise((resolve) => Object.assign(slot, { finished: resolve }));
  }

  /** Ends a worker for good, by a `'stop'` or a `'crash'`. */
  retire(slot, how) {
    slot.retired = true;
    if (how === 'stop') slot.worker?.stop();
    else slot.process?.crash();
  }

  /** Runs a command, again if it crashes. Resolves with its refusal, if there is one. */
  async command(run, plan = this.plan) {
    let refusal;
    const command = this.supervise(async (own) => {
      const site = { ...own, plan };
      await run(site, new LayoutStore(site)).catch((error) => {
        if (!(error instanceof JobError)) throw error;
        refusal = error;
      });
    });
    this.lastCommand = command;
    await this.finished(command);
    return refusal;
  }

  /** For `ms`, readers of a partition get no answer. */
  async cutOff(topic, partition, ms) {
    const cut = { topic, partition };
    this.cuts.add(cut);
    await this.world.delay(ms);
    this.cuts.delete(cut);
    for (const wake of this.readers) wake();
  }

  /** The layout as it was last committed. */
  layout() {
    const records = this.log.topics.get('sim.headrace.layout')?.partitions[0].records ?? [];
    const last = records.findLast(({ fate }) => fate.state === 'committed');
    return last && JSON.parse(last.bytes);
  }

  startRescale(stage, partitions) {
    return this.supervise((site) => rescale(site, new LayoutStore(site), stage, partitions, () => {}));
  }

  async fence(id, hop) {
    const producer = await this.log.fence(id, async () => {
      const cancel = this.world.at(this.world.time + TRANSACTION_TIMEOUT_MS, () => producer.fence());
      await hop();
      cancel();
    });
    return producer;
  }

  send(topic, partition, value) {
    this.log.send(topic, partition, { key: null, value: JSON.stringify(value), timestamp: 0 });
  }

  async run(done, limitMs = 600_000) {
    await this.world
      .run(() => this.failure || done(), limitMs)
      .catch((error) => {
        throw new Error(`${error.message}\n${this.describe()}`);
      });
    if (this.failure) throw this.failure;
  }

  /** The last warnings, and how each task is doing. */
  describe() {
    const reports = this.tasks().map((task) =>
      inspect({ ...task.report(), stats: undefined }, { breakLength: Infinity, compact: 9 }),
    );
    return [...this.said.slice(-5), ...this.warnings.slice(-5), ...reports].join('\n');
  }

  pass(ms) {
    const until = this.world.time + ms;
    // Time passes even while no process is running.
    this.world.at(until + 1, () => {});
    return this.run(() => this.world.time > until);
  }

  tasks() {
    return this.workers.flatMap(({ worker, process }) => (process.dead ? [] : [...worker.tasks]));
  }

  task(stage, partition = 0) {
    return this.tasks().find(({ env }) => env.id.stage === stage && env.id.partition === partition);
  }

  loses() {
    return this.#happens(this.faultRate / 2, 'lost message');
  }

  /** Called at each side of every request. */
  strike(process) {
    if (process.dead) return;
    if (this.faultsLeft > 0 && this.dice.chance(0.02)) this.#backUp();
    const rate = this.faultRate / 5;
    if (this.#happens(rate, 'crash')) {
      process.crash();
      process.relaunch();
    } else if (process.frozenUntil < this.world.time && this.#happens(rate, 'freeze')) {
      process.freeze(this.dice.pick([50, 500, 4000]));
    } else if (this.#backups.length > 0 && this.#happens(rate, 'store roll-back')) {
      this.store.views = copyOf(this.dice.pick(this.#backups));
    } else if (this.#happens(rate / 3, 'store flush')) {
      this.store.views.clear();
      this.store.boards.clear();
    } else if (this.#happens(rate, 'compaction')) {
      this.compact();
    }
  }

  compact() {
    for (const { kind, partitions } of this.log.topics.values()) {
      if (kind === 'changelog')
        for (const partition of partitions) partition.compact(this.world.time, this.tombstoneLife);
    }
  }

  #happens(probability, fault) {
    if (this.faultsLeft === 0 || !this.dice.chance(probability)) return false;
    this.faultsLeft--;
    this.faults[fault] = (this.faults[fault] ?? 0) + 1;
    return true;
  }

  #backUp() {
    this.#backups = [...this.#backups.slice(-20), copyOf(this.store.views)];
  }
}

function copyOf(views) {
  return new Map(
    [...views].map(([name, { mark, rows, snapshot }]) => [
      name,
      { mark, rows: new Map(rows), snapshot: snapshot && { ...snapshot, replaced: new Map(snapshot.replaced) } },
    ]),
  );
}
