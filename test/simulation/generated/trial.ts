/** A case being played on real workers: its input is written and its events happen, each at its time. */

import { planJob } from '../../../libs/plan/planner.js';
import { LayoutStore } from '../../../libs/runtime/layout/layout-store.js';
import { apply, mirror, openSavepoint, restore, savepoint, wipe } from '../commands.js';
import { Sim } from '../sim.js';
import { Dice } from '../world.js';
import { buildJob } from './build.js';
import { DROPPABLE } from './editions.js';
import { Target } from './outside.js';
import { makeTopics } from './tables.js';
import { SAFE, unsafe } from './upgrades.js';
import { insist } from './violation.js';

export class Trial {
  /** The input so far, each record with when it was written and read. */
  written = [];
  /** What is deployed, and since when that has had the stage `extra`. */
  edition = {};
  extraSince = Infinity;
  target = new Target((ms) => this.sim.world.delay(ms));
  #changes = 0;
  #byId = new Map();
  #outputs = {};
  #slots = [];
  /** How many things keep each worker down. */
  #down = [];
  /** Commands run one after the other. */
  #commands = Promise.resolve();
  #unfinished = 0;
  #ending;
  #end;

  constructor(job) {
    this.job = job;
    this.#ending = new Promise((resolve) => {
      this.#end = resolve;
    });
    const { tuning, partitions, faults, seed } = job;
    this.sim = new Sim(this.#build(job), new Dice(seed), { tuning, partitions, bounded: false, tombstoneLife: 20_000 });
    this.startedAt = this.sim.world.time;
    Object.assign(this.sim, { faultRate: faults.rate, faultsLeft: faults.count });
    for (const { name, kind, partitions: count } of job.sources)
      if (kind === 'topic') this.sim.log.addTopic(name, count);
    makeTopics(job, this.sim);
    for (const { name } of job.sources) this.sim.topics.set(`${name}x`, name);
  }

  outputOf = (name) => {
    for (const each of this.sim.outputs.splice(0)) {
      this.#outputs[each.output] ??= [];
      this.#outputs[each.output].push(stamped(each));
    }
    return this.#outputs[name] ?? [];
  };

  partitionsOf = (source) => this.sim.log.topics.get(source)?.partitions.length ?? 1;

  /** Resolves when all is written, every event is over and every command has finished. */
  async play() {
    const { sim, job } = this;
    for (let n = 0; n < job.workers; n++) this.#start(n);
    let last = this.startedAt;
    for (const record of job.records) {
      const { kind } = job.sources.find(({ name }) => name === record.source);
      // No two records share a moment, so that they are written in their order.
      last = Math.max(last + 1, this.startedAt + record.at);
      if (kind === 'topic') sim.world.at(last, () => this.write(record));
      else this.#note({ ...record, garbled: false });
    }
    for (const event of job.events) this.#track(sim.world.delay(event.at).then(() => this.#happen(event)));
    this.#track(sim.world.delay(last - this.startedAt + 1));
    await sim.run(() => this.#unfinished === 0, last - this.startedAt + 180_000);
  }

  write(record) {
    const count = this.partitionsOf(record.source);
    const added = count > this.job.sources.find(({ name }) => name === record.source).partitions;
    const partition = added && record.n >= 4 && !record.closing ? count - 1 : record.partition;
    const { id, key, ts, n, garbled } = this.#note({ ...record, partition, writtenAt: this.sim.world.time });
    const value = garbled ? id : JSON.stringify({ id, key, ts, n });
    this.sim.log.send(record.source, partition, { key: null, value, timestamp: 0 });
  }

  /** Makes the job a bounded one that ends where its input does now, which no command can do. */
  async end() {
    const { sim } = this;
    const all = [...this.#slots.keys()];
    this.#track(this.#takeDown(all, 'stop'));
    await sim.run(() => this.#unfinished === 0);
    const command = sim.supervise((site) => new LayoutStore(site).update(async (layout) => this.#bounded(layout)));
    await sim.run(() => command.done);
    sim.options.bounded = true;
    sim.faultsLeft = this.job.faults.count;
    this.#end();
    this.#bringUp(all);
    await sim.run(() => this.#slots.every(({ done }) => done), 120_000);
  }

  #bounded(layout) {
    const stages = Object.entries(layout.stages).map(([name, stage]) => {
      const topic = this.sim.log.topics.get(this.sim.topics.get(name) ?? name);
      return [name, { ...stage, live: { ...stage.live, endOffsets: topic?.partitions.map(({ end }) => end) } }];
    });
    return { ...layout, bounded: true, stages: Object.fromEntries(stages) };
  }

  #build(job, edition = this.edition) {
    const trial = this;
    const generate = ({ name, ends }) =>
      async function* (cursor = 0) {
        const own = job.records.filter(({ source }) => source === name);
        for (const [i, { at, id, key, ts, n }] of own.entries()) {
          if (i < cursor) continue;
          const wait = trial.startedAt + at - trial.sim.world.time;
          if (wait > 0) await trial.sim.world.delay(wait);
          yield { value: { id, key, ts, n }, cursor: i + 1 };
        }
        if (!ends) await trial.#ending;
      };
    const read = (id) => {
      const record = this.#byId.get(id);
      record.lastRead = this.sim.world.time;
      record.firstRead = Math.min(record.firstRead, record.lastRead);
      // What a generator has not handed over yet is not written anywhere.
      if (!this.sim.log.topics.has(record.source)) record.writtenAt = record.lastRead;
    };
    return buildJob(job, edition, { generate, read, target: this.target, delay: (ms) => this.sim.world.delay(ms) });
  }

  #note(record) {
    const noted = { ...record, firstRead: Infinity, lastRead: Infinity };
    this.written.push(noted);
    this.#byId.set(record.id, noted);
    return noted;
  }

  #track(promise) {
    this.#unfinished++;
    promise.then(
      () => this.#unfinished--,
      (error) => Object.assign(this.sim, { failure: this.sim.failure ?? error }),
    );
  }

  async #until(check) {
    while (!check()) await this.sim.world.delay(50);
  }

  #start(n) {
    const { byStage, workers } = this.job;
    const stages = this.sim.plan.stages.map(({ name }) => name).filter((_, i) => !byStage || i % workers === n);
    this.#down[n] = 0;
    this.#slots[n] = stages.length > 0 ? this.sim.startWorker(stages) : { done: true };
  }

  async #takeDown(workers, how) {
    const slots = workers.map((n) => this.#slots[n]);
    for (const n of workers) this.#down[n]++;
    for (const slot of slots) this.sim.retire(slot, how);
    await this.#until(() => slots.every(({ done, process }) => done || process.dead));
  }

  #bringUp(workers) {
    for (const n of workers) if (--this.#down[n] === 0) this.#start(n);
  }

  async #happen(event) {
    const { sim } = this;
    const topics = this.job.sources.filter(({ kind }) => kind === 'topic').map(({ name }) => name);
    const topic = topics[event.source % topics.length];
    if (event.kind === 'stop' || event.kind === 'crash') {
      const workers = event.workers.filter((n) => n < this.job.workers);
      await this.#takeDown(workers, event.kind);
      await sim.world.delay(event.down);
      this.#bringUp(workers);
    } else if (event.kind === 'grow') {
      if (topic) await sim.log.grow(topic, this.partitionsOf(topic) + 1);
    } else if (event.kind === 'cut off') {
      if (topic) await sim.cutOff(topic, event.partition % this.partitionsOf(topic), event.down);
    } else {
      this.#commands = this.#commands.then(() => this.#command(event));
      await this.#commands;
    }
  }

  async #command(event) {
    const { kind, changes, change } = event;
    const { sim } = this;
    await this.#until(() => sim.layout() !== undefined);
    if (kind === 'unsafe upgrade') return this.#tryUnsafe();
    if (kind === 'change') return this.#change(event);
    if (kind === 'savepoint') return this.#savepoint(event);
    if (kind === 'move' || kind === 'rewind') return this.#move(event);
    if (kind === 'upgrade') {
      const all = [...this.#slots.keys()];
      await this.#takeDown(all, 'stop');
      this.job = SAFE[change](this.job);
      sim.plan = planJob(this.#build(this.job));
      return this.#bringUp(all);
    }
    const stages = sim.plan.stages.filter((stage) => !stage.single);
    for (const { stage, partitions } of stages.length > 0 ? changes : []) {
      const { name, source } = stages[stage % stages.length];
      const command = sim.startRescale(
        name,
        source ? Math.min(partitions, this.partitionsOf(sim.topics.get(name) ?? name)) : partitions,
      );
      await sim.finished(command);
    }
  }

  /** A source that has joined stays. */
  #edited(edits = []) {
    const flipped = edits.map((edit) => [edit, edit !== 'joined' && this.edition[edit] ? 0 : ++this.#changes]);
    const edition = { ...this.edition, ...Object.fromEntries(flipped) };
    const plan = planJob(this.#build(this.job, edition));
    // The stages that Headrace names hold nothing, and come and go with the others.
    const unnamed = this.sim.plan.stages.flatMap(({ name, root }) => (root.node.named ? [] : name));
    return { edition, plan, drop: [...DROPPABLE(this.job), ...unnamed] };
  }

  /** Call while no worker runs. */
  #deploy({ edition, plan }) {
    if (edition.extra !== this.edition.extra) this.extraSince = this.sim.world.time;
    this.edition = edition;
    this.sim.plan = plan;
  }

  /** Until there are workers to drain the job, a command gives up, and is run again. */
  async #patiently(command, giveWorkers = () => {}) {
    let refusal = await command();
    for (; /must process them first/.test(refusal?.message); refusal = await command()) giveWorkers();
    if (refusal) throw refusal;
  }

  async #change({ edits, stopped, cut }) {
    const all = [...this.#slots.keys()];
    const next = this.#edited(edits);
    let down = stopped !== undefined;
    if (down) await this.#takeDown(all, stopped);
    const giveWorkers = () => {
      if (down) this.#bringUp(all);
      down = false;
    };
    await this.#patiently(() => apply(this.sim, next.plan, { drop: next.drop, cut }), giveWorkers);
    if (!down) await this.#takeDown(all, 'stop');
    this.#deploy(next);
    this.#bringUp(all);
  }

  async #savepoint({ writeMs }) {
    const file = {};
    await this.#patiently(() => savepoint(this.sim, file, { writeMs: this.#perTask(writeMs) }));
    await openSavepoint(file);
  }

  /** A `rewind` lets the job run on after the savepoint, and then takes back all that it has put out since. */
  async #move({ kind, edits, partitions, mirrored, writeMs = 0 }) {
    const { sim, job } = this;
    const [all, file] = [[...this.#slots.keys()], {}];
    await this.#patiently(() => savepoint(sim, file, { stop: kind === 'move', writeMs: this.#perTask(writeMs) }));
    await this.#takeDown(all, 'crash');
    if (kind === 'rewind') this.#takeBack((await openSavepoint(file)).job.takenAt);
    const next = this.#edited(edits);
    wipe(sim);
    // In a copy with further partitions, sources go by time and may read records twice.
    if (mirrored && !job.events.some((event) => event.kind === 'grow'))
      for (const { name } of job.sources.filter((source) => source.kind === 'topic')) mirror(sim, name);
    this.#deploy(next);
    sim.options.partitions = partitions;
    const starts = [0, 1].map(() => restore(sim, file, { drop: next.drop }));
    await this.#until(() => sim.layout() !== undefined || sim.failure);
    this.#bringUp(all);
    for (const refusal of await Promise.all(starts)) if (refusal) throw refusal;
  }

  /** Tables bring many more tasks. */
  #perTask(ms) {
    return this.job.tables ? ms / 5 : ms;
  }

  #takeBack(time) {
    const { outputs } = this.sim;
    outputs.splice(0, Infinity, ...outputs.filter(({ at }) => at <= time));
  }

  async #tryUnsafe() {
    const changed = unsafe(this.job);
    if (changed === undefined) return;
    const refusal = await apply(this.sim, planJob(this.#build(changed)));
    insist(/would orphan/.test(refusal?.message), 'upgrade', () => `${JSON.stringify(changed.steps)} was accepted`);
  }
}

function stamped({ value, timestamp }) {
  return typeof value === 'object' ? { ...value, timestamp } : value;
}
