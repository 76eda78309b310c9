/**
 * Which records may not be late. A record that is on time by its own partition's watermark is late only if that
 * partition could be left out of event time, and another had been read past the record within `GRACE_MS` of its writing.
 * Where this model cannot tell what a step makes of that promise, it protects nothing.
 */
import { lateComer } from './editions.js';
import { factsOf, startsStage } from './facts.js';

const GRACE_MS = 8000;
/** A stateless or running step hands each record on as it comes, with its timestamp. */
const HOLDING = ['delay', 'ordered', 'window', 'coGroup', 'join', 'intervalJoin', 'countWindow', 'globalWindow'];

export class Protection {
  #known = new Map();

  /** `written` has each input record with its source, its partition and the times of its writing and readings. */
  constructor(job, written, outputOf) {
    this.facts = factsOf(job);
    this.parts = Object.fromEntries([...job.sources, ...job.steps].map((part) => [part.name, part]));
    this.written = written.filter(({ garbled }) => !garbled);
    this.outputOf = outputOf;
    this.lateComer = lateComer(job);
    const made = Object.keys(this.parts).flatMap((name) => outputOf(name).map((record) => [record.id, record]));
    this.records = new Map(made);
    this.roots = new Map(this.written.map((record) => [record.id, record]));
  }

  /** Whether the watermark of `step` must still be below the time of the record `id` when that gets there. */
  covers(id, step) {
    const key = `${id} ${step.name}`;
    if (!this.#known.has(key)) this.#known.set(key, this.#covers(id, step));
    return this.#known.get(key);
  }

  #covers(id, step) {
    const root = this.roots.get(id);
    if (root !== undefined)
      return root.source !== this.lateComer && this.#isOnTime(root) && !this.#mayBePassed(root, step);
    const maker = this.parts[/^n\d+/.exec(id)[0]];
    const parent = id.slice(id.indexOf(':') + 1);
    if (maker.op === 'assign') return this.#isOnTimeAt(maker, id) && this.#nothingIsLeftOut(step, maker);
    if (!HOLDING.includes(maker.op)) return this.covers(parent, step);
    if (!this.#keepsTogether(step)) return false;
    const { of } = this.records.get(id);
    if (maker.op === 'ordered') return true;
    if (maker.op === 'delay') return !maker.processing && this.#allTimed(maker) && this.covers(parent, maker);
    if (maker.op === 'intervalJoin') return of.every((each) => each === null || this.covers(each, maker));
    return maker.window?.lateness === 0 && maker.trigger === undefined;
  }

  /** The highest that the watermark of a record's own partition can have been when it was read. */
  #isOnTime(record) {
    const { time } = this.parts[record.source];
    if (time === undefined) return false;
    const before = this.written.slice(0, this.written.indexOf(record)).filter((other) => inOnePartition(other, record));
    const own = Math.max(...before.map(({ ts }) => ts)) - time.outOfOrderness - 1;
    return record.ts > Math.max(own, this.advancedTo(record.source, record.lastRead, record));
  }

  /** The furthest that the wall clock can have moved a source's watermark by the time `now`. */
  advancedTo(source, now, before) {
    const { outOfOrderness, advanceAfter } = this.parts[source].time;
    if (advanceAfter === undefined) return -Infinity;
    const earlier = this.written.filter((record) => record !== before && record.firstRead <= now - advanceAfter);
    const began = Math.min(
      ...this.written.filter((record) => record.source === source).map(({ lastRead }) => lastRead),
    );
    // Until it has had a record, a source goes by the others.
    const leads = earlier.filter((record) => record.source === source || record.firstRead <= began - advanceAfter);
    return Math.max(...leads.map(({ ts, firstRead }) => ts + now - firstRead)) - outOfOrderness - 1;
  }

  #mayBePassed(record, step) {
    if (!this.mayBeLeftOut(record)) return false;
    const { sources, assigners } = this.facts[step.name];
    const until = record.writtenAt + GRACE_MS;
    const timed = sources.filter((name) => this.parts[name].time !== undefined);
    const passes = (other) =>
      timed.includes(other.source) && other.ts - this.parts[other.source].time.outOfOrderness - 1 >= record.ts;
    return (
      assigners.length > 0 ||
      timed.some((name) => this.advancedTo(name, until) >= record.ts) ||
      this.written.some((other) => !inOnePartition(other, record) && other.firstRead <= until && passes(other))
    );
  }

  mayBeLeftOut({ source, partition }) {
    return this.facts[source].idles || partition >= this.parts[source].partitions;
  }

  /** An assigner's watermark follows whatever reached its task first. */
  #isOnTimeAt(assigner, id) {
    const record = this.records.get(id);
    const [own, ownPath] = this.#lineage(id);
    const all = this.outputOf(assigner.name);
    const comesAfter = (other) => {
      const [root, path] = this.#lineage(other.id);
      const inLine = own && root && path === ownPath && inOnePartition(root, own);
      return inLine && this.written.indexOf(root) > this.written.indexOf(own);
    };
    const ordered = this.facts[assigner.name].shuffles <= 1 && !this.#hasHolding(assigner);
    const rivals = ordered ? all.filter((other) => !comesAfter(other)) : all;
    return record.ts > Math.max(...rivals.map(({ ts }) => ts)) - assigner.outOfOrderness - 1;
  }

  #lineage(id) {
    const at = id.lastIndexOf(':');
    return [this.roots.get(id.slice(at + 1)), id.slice(0, at)];
  }

  #hasHolding(step) {
    return (step.inputs ?? [])
      .flat()
      .some((name) => HOLDING.includes(this.parts[name].op) || this.#hasHolding(this.parts[name]));
  }

  #allTimed(step) {
    return step.inputs.flat().every((name) => this.facts[name].stamped && !this.facts[name].endless);
  }

  /** With one source partition and no other input, there is nothing that could move time past an idle task. */
  #nothingIsLeftOut(step, assigner) {
    const { idles, sources, assigners } = this.facts[step.name];
    if (!idles) return !this.#hasGrown(sources);
    const alone = sources.length === 1 && this.parts[sources[0]].partitions === 1 && !this.#hasGrown(sources);
    const onlyItsTime = assigners.length === 1 && this.#timeComesFrom(step, assigner);
    return alone && onlyItsTime && this.outputOf(assigner.name).every(({ id }) => this.#isOnTimeAt(assigner, id));
  }

  #timeComesFrom(step, assigner) {
    return (
      step === assigner ||
      (step.inputs?.flat().every((name) => this.#timeComesFrom(this.parts[name], assigner)) ?? false)
    );
  }

  /** Results that waited for a watermark are safe if no other source can move time on while their stage is idle. */
  #keepsTogether(step) {
    const { idles, sources, assigners } = this.facts[step.name];
    if (sources.some((name) => this.parts[name].time === undefined) && sources.some((name) => this.#ends(name)))
      return false;
    if (
      assigners.some((name) => startsStage(this.parts[name]) || this.facts[name].shuffles > 0) &&
      this.#hasGrown(sources)
    )
      return false;
    return !idles || (sources.length === 1 && assigners.length === 0);
  }

  #ends(source) {
    return this.parts[source].kind !== 'topic';
  }

  #hasGrown(sources) {
    return this.written.some(
      ({ source, partition }) => sources.includes(source) && partition >= this.parts[source].partitions,
    );
  }
}

const inOnePartition = (a, b) => a.source === b.source && a.partition === b.partition;
