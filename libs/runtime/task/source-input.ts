import type { SourceSpec, TimeSpec } from '../../api/specs.js';
import type { Setbacks } from '../../operators/guard.js';
import type { Output } from '../../operators/operator.js';
import { Lease } from '../../time/lease.js';
import type { Quiet } from '../../time/lull.js';
import { afterLull } from '../../time/lull.js';
import { PartitionTimes } from '../../time/partition-times.js';
import { awaitedBy } from '../layout/awaited.js';
import { type Generation, type Layout, shareOf } from '../layout/layout.js';
import { Companions } from '../source/companions.js';
import type { Culprit } from '../source/dead-letters.js';
import type { Feeds } from '../source/feeds.js';
import { Intake, SKIP } from '../source/intake.js';
import { UpstreamTime } from '../source/upstream-time.js';
import type { Checkpoint, Finish, SourceCheckpoint } from '../storage/checkpoint.js';
import type { Input, Outcome } from './input.js';
import type { Slice } from './slice.js';
import type { TaskEnv } from './task-env.js';

/** How often a task that waits for its companions looks again, and how often one that follows the wall clock does. */
const ALIGN_POLL_MS = 10;
const ADVANCE_POLL_MS = 200;

/** Drives a source stage: hands the chain each good record, and follows it with a watermark. */
export class SourceInput implements Input {
  heldBack = false;
  deadline = Infinity;
  finish: Finish | undefined;
  readonly full = false;
  readonly costly = false;
  readonly untimed = false;
  readonly times: PartitionTimes;
  readonly #env: TaskEnv;
  readonly #generation: Generation;
  readonly #feeds: Feeds;
  readonly #out: Output;
  readonly #intake: Intake;
  readonly #time: TimeSpec | undefined;
  readonly #companions: Companions;
  readonly #awaitedIn: (layout: Layout) => string | undefined;
  readonly #upstream: UpstreamTime | undefined;
  /** Whether its records move its watermarks. */
  readonly #follows: boolean;
  /** Undefined if no stage goes by its confirmations. */
  readonly #lease: Lease | undefined;
  /** Whether any stage goes by event time. */
  readonly #timeMatters: boolean;
  readonly #timeOf: ((place: number) => number) | undefined;
  /** The place of the feed whose batch is being read, and of the last one that was. */
  #reading: number | undefined;
  #place = 0;
  /** Of this run or an earlier one. */
  #lastConfirmed: number;
  #quiet: Quiet | undefined;
  #committed: { records: number; changes: number; offset: number | undefined; confirmed: number } | undefined;

  constructor(
    env: TaskEnv,
    generation: Generation,
    feeds: Feeds,
    out: Output,
    setbacks: Setbacks | undefined,
    restored: SourceCheckpoint | undefined,
  ) {
    const { id, stage, stats, deadLetters, layout, reports } = env;
    const { plan, clock, logger, tuning } = env.deployment;
    const source = stage.source as SourceSpec;
    const { time } = source;
    this.#env = env;
    this.#generation = generation;
    this.#feeds = feeds;
    this.#out = out;
    this.#intake = new Intake(source, feeds.all[0].conventions ?? {}, {
      id,
      deadLetters,
      stats,
      clock,
      logger,
      setbacks,
    });
    this.#time = time;
    this.#companions = new Companions({ id, plan, clock, alignRecords: tuning.alignRecords, layout, reports });
    this.#awaitedIn = awaitedBy(plan, id.stage);
    this.#follows = time !== undefined && !source.upstream && !env.deployment.manualWatermarks;
    this.#upstream =
      source.upstream && !env.deployment.local
        ? new UpstreamTime({ ...env, site: env.deployment }, generation)
        : undefined;
    this.#lease =
      env.stamps && stage.edges.some(({ leased }) => leased) ? new Lease(env.stamps, clock.now()) : undefined;
    this.#lastConfirmed = restored?.confirmed ?? -Infinity;
    this.#timeMatters = stage.edges.length > 0 && plan.stages.some(({ edges }) => edges.some(({ timed }) => timed));
    env.notice.age(this.#lastConfirmed);
    this.times = new PartitionTimes(time ?? { outOfOrderness: 0, idleAfter: Infinity }, feeds, out, restored);
    this.#timeOf = time && this.#timeMatters ? (place): number => this.times.of(place).watermark : undefined;
    env.share.input = {
      partitions: feeds.partitions,
      isCaughtUp: (place) => feeds.isCaughtUp(place) && this.awaited === undefined,
      hasEnded: (place) => feeds.hasEnded(place),
      isIdle: (place) => this.times.of(place).idle,
    };
  }

  resume(): void {
    this.times.announce();
  }

  work(slice: Slice): Outcome {
    const { id, layout, partitionsOf, stats, deployment } = this.#env;
    const feeds = this.#feeds;
    this.deadline = Infinity;
    if (layout().stages[id.stage].next !== undefined) {
      this.finish = 'retired';
      return 'wait';
    }
    if (this.awaited !== undefined) return 'wait';
    // A partition that has been added and is not yet read would be left out of event time without being caught up.
    const known = partitionsOf(id.stage);
    if (known === undefined && this.#timeMatters) return 'wait';
    if ((known ?? 0) > (feeds.partitions.at(-1) as number) + this.#generation.partitions)
      return feeds.extend(shareOf(id, this.#generation, known as number)).then(() => this.times.review());
    this.#followUpstream();
    if (feeds.all.length > 1) this.#followQuiet(deployment.clock.now());
    this.heldBack = this.#time !== undefined && this.#companions.isTooFarAhead(this.times.watermark, stats.recordsIn);
    if (this.heldBack) {
      this.deadline = deployment.clock.now() + ALIGN_POLL_MS;
      return 'wait';
    }
    feeds.doubt();
    for (;;) {
      this.#reading ??= feeds.pick(this.#timeOf, deployment.tuning.alignRecords);
      if (this.#reading === undefined) return this.#rest();
      const outcome = this.#readBatch(this.#reading, slice);
      if (outcome !== undefined) return outcome;
      this.#reading = undefined;
    }
  }

  /** Returns undefined when it is time for another partition. */
  #readBatch(place: number, slice: Slice): Outcome | undefined {
    const { share, stats } = this.#env;
    const feed = this.#feeds.all[place];
    const generator = this.times.of(place);
    const intake = this.#intake;
    const follows = this.#follows;
    const alone = this.#feeds.all.length === 1;
    this.#place = place;
    share.turnTo(place);
    intake.turnTo(feed, this.#feeds.partitions[place]);
    while (!slice.over()) {
      const ready = feed.next();
      if (ready === false) return void this.#feeds.exhausted(place);
      if (ready !== true) return ready;
      stats.recordsIn++;
      const value = intake.read(generator.watermark);
      if (value !== SKIP) {
        generator.beforeRecord();
        this.#out.record(value, intake.timestamp);
        if (follows) generator.afterRecord(intake.timestamp);
      }
      if (!alone && feed.drained) return undefined;
    }
    return 'more';
  }

  #rest(): Outcome {
    const { life, notice, deployment, newestStamp } = this.#env;
    const now = deployment.clock.now();
    if (this.#feeds.ended) {
      life.enter('ending');
      this.finish = 'ended';
      return 'wait';
    }
    this.#followUpstream();
    this.deadline = Math.min(this.#followQuiet(now), this.#followClock(now));
    if (this.#lease === undefined) return 'wait';
    const renewAt = this.#lease.renew(now, Math.max(notice.stamp, newestStamp()), this.#feeds.caughtUpAt(now));
    this.deadline = Math.min(this.deadline, renewAt);
    this.#lastConfirmed = Math.max(this.#lastConfirmed, this.#lease.confirmed);
    notice.age(this.#lastConfirmed);
    return 'wait';
  }

  #followUpstream(): void {
    const reached = this.#upstream?.reached(() => new Map(this.offsets()));
    if (reached !== undefined)
      this.times.each((generator) => generator.drift(reached - (this.#time as TimeSpec).outOfOrderness));
  }

  /** Lets partitions go idle when it is time. Returns when to look again. */
  #followQuiet(now: number): number {
    if (this.#time === undefined) return Infinity;
    let [deadline, since, watermark] = [Infinity, -Infinity, -Infinity];
    this.times.each((generator, place) => {
      if (this.#feeds.all.length > 1 && this.#feeds.hasEnded(place)) return;
      if (generator.quietSince === undefined) this.#quiet = undefined;
      deadline = Math.min(deadline, generator.rest(now, this.#feeds.isCaughtUp(place)));
      since = Math.max(since, generator.quietSince ?? Infinity);
      watermark = Math.max(watermark, generator.watermark);
    });
    this.#quiet = Number.isFinite(since) ? (this.#quiet ?? { since, watermark }) : undefined;
    return deadline;
  }

  /** Moves time on with the wall clock while all is quiet. Returns when to look again. */
  #followClock(now: number): number {
    const advanceAfter = this.#time?.advanceAfter ?? Infinity;
    if (this.#quiet === undefined || advanceAfter === Infinity) return Infinity;
    const all = this.#companions.allQuiet(this.#quiet);
    const watermark = all === undefined ? -Infinity : afterLull(all, now, advanceAfter);
    this.times.each((generator) => generator.drift(watermark));
    return now + ADVANCE_POLL_MS;
  }

  get moved(): boolean {
    const last = this.#committed;
    return (
      this.#env.stats.recordsIn !== last?.records ||
      this.times.changes !== last.changes ||
      this.#lastConfirmed !== last.confirmed ||
      this.position?.offset !== last.offset
    );
  }

  get confirming(): boolean {
    return this.#lease !== undefined && this.#lease.confirmed !== this.#env.notice.confirmed;
  }

  get awaited(): string | undefined {
    return this.#awaitedIn(this.#env.layout());
  }

  get loaded(): boolean {
    const { loadTo } = this.#env.layout().stages[this.#env.id.stage];
    return (
      loadTo !== undefined &&
      this.position !== undefined &&
      this.offsets().every(([partition, offset]) => offset >= (loadTo[partition] ?? 0))
    );
  }

  /** While it waits it promises nothing, or the source that it waits for would wait for it. */
  get behind(): boolean {
    return this.#feeds.behind && this.awaited === undefined;
  }

  get caughtUp(): boolean {
    return this.#feeds.caughtUp;
  }

  get position(): Input['position'] {
    const { all } = this.#feeds;
    const { topic } = all[0];
    return topic === undefined
      ? undefined
      : { topic, offset: all.reduce((sum, { cursor }) => sum + (cursor as number), 0) };
  }

  offsets(): [number, number][] {
    return this.#feeds.all.map(({ cursor }, place) => [this.#feeds.partitions[place], cursor as number]);
  }

  sumUp(): void {
    this.#env.notice.confirmed = this.#lease?.confirmed ?? -Infinity;
  }

  snapshot(): Pick<Checkpoint, 'source'> {
    const { all, partitions } = this.#feeds;
    const confirmed = this.#lastConfirmed;
    const cursors = all.map(({ cursor, epoch }, place) => ({ partition: partitions[place], cursor, epoch }));
    this.#committed = {
      records: this.#env.stats.recordsIn,
      changes: this.times.changes,
      offset: this.position?.offset,
      confirmed,
    };
    return { source: Object.assign(this.times.snapshot(true), { cursors, confirmed }) };
  }

  place(): string {
    return this.#feeds.all[this.#place].origin();
  }

  culprit(): Culprit {
    return { place: this.place(), record: this.#feeds.all[this.#place].arrival(), from: this.#place };
  }

  report(): ReturnType<Input['report']> {
    const { watermark, idle, holder = 0 } = this.times;
    const generators = this.times.all();
    const { quietSince: since, watermark: own } = generators[holder];
    const { partitions, all, backlog } = this.#feeds;
    const holding = {
      partition: partitions[holder],
      watermark: own,
      backlog: all[holder].backlog,
      quiet: since === undefined ? undefined : { since, watermark: own },
    };
    const isQuiet = generators.every(({ quietSince }, place) => quietSince !== undefined || all[place].ended);
    return {
      watermark,
      idle,
      backlog,
      holder: undefined,
      holding,
      quiet: isQuiet ? this.#quiet : undefined,
      state: undefined,
    };
  }

  /** The feeds close with the task. */
  close(): void {}
}
