import { blame, blameForGood } from '../../errors/operator-error.js';
import { toJson } from '../../formats/json.js';
import { BroadcastProcessOperator } from '../../operators/broadcast-process.js';
import { DeliveryOperator } from '../../operators/delivery.js';
import type { Head } from '../../operators/operator.js';
import type { KeyState } from '../../state/key-state.js';
import { emptyTotals, KeyedState } from '../../state/keyed-state.js';
import { Domain } from '../../state/timer-table.js';
import { hashOfKey, type KeyId, keyOf } from '../../values/key.js';
import { generationOf } from '../layout/layout.js';
import { Entry } from '../shuffle/frame.js';
import { Inbox } from '../shuffle/inbox.js';
import { laneOf, type Sender, Senders } from '../shuffle/senders.js';
import type { Culprit } from '../source/dead-letters.js';
import type { Checkpoint, Finish, StageCheckpoint } from '../storage/checkpoint.js';
import type { CommitRows } from '../storage/committer.js';
import { StateLoader } from '../storage/state-loader.js';
import { WheelVacuum } from '../storage/wheel-vacuum.js';
import { BroadcastRows } from './broadcast-rows.js';
import type { Chain } from './chain.js';
import { deliveryIds } from './delivery-id.js';
import { buildHead, keyLetterOf } from './head.js';
import type { Input, Outcome } from './input.js';
import { KeyedWork } from './keyed-work.js';
import type { Slice } from './slice.js';
import type { TaskEnv } from './task-env.js';

/** Writing a key costs about as much as two steps, and most keys are gone soon if the commit waits. */
const STEPS_PER_ROW = 40;
/** A job may begin to keep what it has only added up so far, and its next commit is then at most this much too large. */
const LEAST_ROW_SHARE = 1 / 4;

/**
 * Drives a stage that reads frames: hands its operator each entry, and fires the timers that a watermark is due before
 * sending it on.
 */
export class StageInput implements Input {
  finish: Finish | undefined;
  untimed = false;
  readonly #env: TaskEnv;
  readonly #senders: Senders;
  readonly #inbox: Inbox;
  readonly #head: Head;
  readonly #chain: Pick<Chain, 'hasAssigned'>;
  readonly #keyed: { state: KeyedState; loader: StateLoader; work: KeyedWork; vacuum: WheelVacuum } | undefined;
  readonly #broadcast: BroadcastProcessOperator | undefined;
  readonly #broadcastRows: BroadcastRows | undefined;
  readonly #partialsFrom: number;
  /** True from when the head has a new watermark until it is sent on. */
  #firing: boolean;
  #forwarded: number;
  #idle: boolean;
  /**
   * The time up to which processing-time timers are being fired. It is fixed for a round, so that input gets its turn.
   */
  #clockLimit: number | undefined;
  /** Entries taken and watermarks sent on. */
  #inputSteps = 0;
  #vacuumed: Promise<void> | undefined;
  /** The bytes of rows for each byte of frames, by the last commit. */
  #rowShare = 1;
  #committed = { steps: 0, position: 0, bytes: 0 };

  constructor(env: TaskEnv, chain: Chain, topic: string, restored: StageCheckpoint | undefined, broadcast: KeyState) {
    const { id, stage, rows, committer, stats, notice, layout, cacheBytes, sync, wake } = env;
    const { plan, log, clock, tuning } = env.deployment;
    const letter = keyLetterOf(stage);
    const seed = hashOfKey(layout().instance, 0);
    const state = letter && new KeyedState(letter, restored?.totals ?? emptyTotals(), tuning, seed);
    this.#env = env;
    this.#chain = chain;
    this.#partialsFrom = generationOf(layout(), id)?.partialsFrom?.[id.partition] ?? 0;
    this.#head = buildHead(stage, chain, state, broadcast);
    this.#head.watermark = restored?.watermark ?? -Infinity;
    this.#forwarded = restored?.forwarded ?? -Infinity;
    this.#firing = restored?.firing ?? false;
    this.#idle = restored?.idle ?? false;
    if (state !== undefined) {
      const { loadKeys } = tuning;
      const loader = new StateLoader({ rows, committer, stats, loadKeys, cacheBytes }, state);
      const work = new KeyedWork({ operator: stage.name, rows, stats, loadKeys, sync }, this.#head, state, loader);
      const vacuum = new WheelVacuum({ rows, committer, loader }, state, clock.now());
      this.#keyed = { state, loader, work, vacuum };
    }
    if (this.#head instanceof BroadcastProcessOperator) {
      this.#broadcast = this.#head;
      this.#broadcastRows = new BroadcastRows(this.#head);
    }
    this.#senders = new Senders({ stage, plan, clock, notice, layout }, restored);
    const inboxNeeds = { partition: id.partition, log, clock, repeatable: tuning.repeatable, wake };
    this.#inbox = new Inbox(inboxNeeds, this.#senders, topic, restored?.position ?? 0, restored?.epoch);
    if (this.#head instanceof DeliveryOperator) {
      const idAt = deliveryIds(layout(), id);
      this.#head.idInHand = (): string => {
        const { offset, index } = (this.#inbox.current as Sender).frames[0];
        return idAt(offset, index);
      };
    }
    env.share.input = { ...env.share.input, isCaughtUp: () => this.caughtUp };
  }

  resume(checkpoint: Checkpoint | undefined): void {
    const restored = checkpoint?.stage;
    if (restored === undefined) return;
    // The operators of a chain keep no watermark of their own, and the outbox ignores one that it has sent.
    if (restored.forwarded > -Infinity) this.#forward(restored.forwarded);
    this.#head.out.status(restored.idle);
    try {
      if (restored.scan !== undefined) this.#broadcast?.resume(restored.scan);
    } catch (error) {
      throw blameForGood(this.#env.stage.name, error);
    }
  }

  work(slice: Slice): Outcome {
    if (this.#senders.finish === 'ended') this.#beginEnding();
    const unfinished = this.#scan(slice) ?? this.#advanceTime(slice) ?? this.#fireByClock(slice);
    if (unfinished !== undefined) return unfinished;
    // The vacuum and the input take turns.
    this.#vacuumed = this.#vacuumed ? undefined : this.#keyed?.vacuum.step(this.#env.deployment.clock.now());
    if (this.#vacuumed) return this.#vacuumed;
    const inbox = this.#inbox;
    do {
      const sender = inbox.current ?? inbox.pick();
      if (sender === undefined) return this.#senders.finish === undefined ? this.#rest() : this.#end(slice);
      const outcome = this.#take(sender, slice);
      if (outcome !== undefined) return outcome;
    } while (!slice.over());
    return 'more';
  }

  isAtCut(number: number): boolean {
    const timeStands = !this.#firing && this.#senders.time.watermark <= this.#head.watermark;
    return this.#senders.areAtCut(number) && timeStands && this.#broadcast?.scan === undefined;
  }

  /** Processes the sender's current entry, unless its key has to be loaded first or a change has dropped its use. */
  #take(sender: Sender, slice: Slice): Outcome | undefined {
    const frame = sender.frames[0];
    if (frame.kind > Entry.partial) {
      this.#senders.control(sender, frame);
      this.#done();
      return this.#advanceTime(slice);
    }
    const inlet = sender.byWire[frame.edge];
    if (inlet === undefined || (frame.kind === Entry.partial && frame.offset < this.#partialsFrom)) {
      this.#done();
      return undefined;
    }
    const keyed = frame.key === undefined ? undefined : this.#keyed;
    if (keyed !== undefined) {
      if (!keyed.state.enter(frame.key as KeyId)) return keyed.loader.keys(this.#inbox.upcomingKeys());
      this.#env.stats.keyLookups++;
    } else if (this.#keyed !== undefined) {
      this.#broadcastRows?.save();
    }
    const { edge, lane } = inlet;
    try {
      if (frame.kind === Entry.data)
        this.#head.record(
          edge.side,
          frame.value,
          frame.time,
          frame.origin === undefined ? lane : laneOf(edge, frame.origin),
        );
      else this.#head.partial?.(frame.value, frame.time);
    } catch (error) {
      throw (frame.kind === Entry.data ? blame : blameForGood)(this.#env.stage.root.node.name, error);
    }
    keyed?.state.leave();
    this.#env.stats.recordsIn++;
    this.#done();
    return keyed === undefined ? this.#scan(slice) : undefined;
  }

  #done(): void {
    this.#inbox.advance();
    this.#inputSteps++;
  }

  #advanceTime(slice: Slice): Outcome | undefined {
    const head = this.#head;
    const { watermark, idle } = this.#senders.time;
    if (watermark > head.watermark) {
      head.watermark = watermark;
      this.#firing = true;
    }
    if (this.#firing) {
      const unfinished = this.#keyed?.work.fire(Domain.event, head.watermark, slice);
      if (unfinished !== undefined) return unfinished;
      this.#firing = false;
      // The last timer may have been committed already, and the watermark still needs a commit of its own.
      this.#inputSteps++;
      // The final watermark is not sent on: the end entry takes its place.
      if (this.#senders.finish !== 'ended') this.#forward(watermark);
    }
    if (idle !== this.#idle) {
      this.#idle = idle;
      this.#inputSteps++;
      head.out.status(idle);
    }
    if (!this.#env.deployment.tuning.repeatable) this.#checkTimed();
    return undefined;
  }

  #rest(): Outcome {
    // A file that is still being read will end, and the results of this stage's last timers must not be late by then.
    if (!this.#inbox.behind) this.#checkTimed();
    return 'wait';
  }

  /** Once no input has timestamps, the stage holds no time downstream, as if it never had. A bounded job just ends. */
  #checkTimed(): void {
    if (this.untimed || !this.#senders.time.untimed || this.#senders.finish !== undefined) return;
    if (this.#env.layout().bounded) return;
    this.untimed = true;
    this.#inputSteps++;
  }

  #beginEnding(): void {
    this.#env.life.enter('ending');
    if (this.#keyed !== undefined) this.#keyed.state.ending = true;
  }

  #forward(watermark: number): void {
    this.#forwarded = watermark;
    this.#head.out.watermark(watermark);
  }

  #fireByClock(slice: Slice): Outcome | undefined {
    if (this.#keyed === undefined || this.#senders.finish !== undefined) return undefined;
    const { clock, timersDueBy } = this.#env.deployment;
    const { work } = this.#keyed;
    // A timer for T fires once the clock has passed T, so that a window's last millisecond is over.
    this.#clockLimit ??= timersDueBy?.() ?? clock.now() - 1;
    const unfinished =
      work.fire(Domain.processing, this.#clockLimit, slice) ?? work.fire(Domain.expiry, this.#clockLimit, slice);
    if (unfinished === undefined) this.#clockLimit = undefined;
    return unfinished;
  }

  #scan(slice: Slice): Outcome | undefined {
    return this.#broadcast?.scan === undefined ? undefined : this.#keyed?.work.scan(this.#broadcast, slice);
  }

  /** At the end of input, pending processing-time timers fire once, and then all event-time ones. */
  #end(slice: Slice): Outcome {
    if (this.#senders.finish === 'ended') this.#beginEnding();
    if (this.#senders.finish === 'ended' && this.#keyed !== undefined) {
      const unfinished = this.#keyed.work.fire(Domain.processing, Infinity, slice);
      if (unfinished !== undefined) return unfinished;
      if (this.#head.watermark < Infinity) {
        this.#head.watermark = Infinity;
        this.#firing = true;
        return 'more';
      }
      const tidying = this.#keyed.vacuum.step(this.#env.deployment.clock.now(), true);
      if (tidying !== undefined) return tidying;
    }
    this.finish = this.#senders.finish;
    return 'wait';
  }

  get deadline(): number {
    const times = this.#keyed?.state.wheels.slice(Domain.processing).map((wheel) => wheel.time + 1) ?? [];
    return Math.min(
      this.#inbox.deadline,
      this.#keyed?.vacuum.deadline ?? Infinity,
      ...times.filter((time) => !Number.isNaN(time)),
    );
  }

  get moved(): boolean {
    return this.#steps !== this.#committed.steps || this.#inbox.position !== this.#committed.position;
  }

  get #steps(): number {
    return this.#inputSteps + (this.#keyed?.work.steps ?? 0) + (this.#keyed?.vacuum.steps ?? 0);
  }

  get behind(): boolean {
    return this.#inbox.behind;
  }

  get caughtUp(): boolean {
    return this.#inbox.caughtUp;
  }

  get full(): boolean {
    const cache = this.#keyed?.state.cache;
    if (cache === undefined || cache.dirtyKeys === 0) return false;
    // The size of a change is not known before it is written, so what has come in stands for it.
    const taken = this.#inbox.processedBytes - this.#committed.bytes;
    const { budget } = this.#env.producer;
    // Under a quota, timers alone could change more keys than one transaction can write.
    if (budget?.tight) return Math.max(taken, cache.dirtyRowBytes) > budget.bytes;
    const rowBytes = Math.max(taken * this.#rowShare, 2 * cache.dirtyRowBytes);
    return cache.dirtyBytes > this.#env.cacheBytes() / 2 || rowBytes > this.#env.deployment.tuning.commitBytes;
  }

  get costly(): boolean {
    return (this.#keyed?.state.cache.dirtyKeys ?? 0) * STEPS_PER_ROW > this.#steps - this.#committed.steps;
  }

  get position(): { topic: string; offset: number } {
    return { topic: this.#inbox.topic, offset: this.#inbox.position };
  }

  offsets(): [number, number][] {
    return [[this.#env.id.partition, this.#inbox.position]];
  }

  get confirming(): boolean {
    const { stage, notice } = this.#env;
    return (
      stage.edges.some(({ leased }) => leased) &&
      (this.#senders.leastConfirmed?.confirmed ?? -Infinity) !== notice.confirmed
    );
  }

  sumUp(): void {
    const { notice, stage, id } = this.#env;
    // Timers and scans are part of what follows from the input.
    if (!this.#firing && this.#broadcast?.scan === undefined)
      notice.confirmed = this.#senders.leastConfirmed?.confirmed ?? -Infinity;
    const { fed } = this.#senders;
    const byBroadcast = this.#chain.hasAssigned && stage.inputs.some(({ route }) => route.kind === 'broadcast');
    notice.fed = fed !== undefined && byBroadcast ? Math.max(fed, id.partition + 1) : fed;
  }

  snapshot(commit: number, rows: CommitRows): Pick<Checkpoint, 'stage'> {
    this.#broadcastRows?.flush(rows);
    this.#keyed?.state.flush(commit, rows);
    const taken = this.#inbox.processedBytes - this.#committed.bytes;
    if (taken > 0) this.#rowShare = Math.max(LEAST_ROW_SHARE, Math.min(1, rows.size / taken));
    this.#committed = { steps: this.#steps, position: this.#inbox.position, bytes: this.#inbox.processedBytes };
    const stage: StageCheckpoint = Object.assign(this.#senders.snapshot(), {
      position: this.#committed.position,
      epoch: this.#inbox.epoch,
      watermark: this.#head.watermark,
      forwarded: this.#forwarded,
      idle: this.#idle,
      firing: this.#firing,
      totals: this.#keyed?.state.totals ?? emptyTotals(),
      scan: this.#broadcast?.scan,
    });
    return { stage };
  }

  trim(): void {
    this.#keyed?.loader.trim();
    for (const wheel of this.#keyed?.state.wheels ?? []) wheel.trim(this.#env.committer.applied);
  }

  get currentKey(): KeyId | undefined {
    return this.#env.stage.single ? undefined : this.#keyed?.state.currentId;
  }

  place(): string {
    const id = this.#keyed?.state.currentId;
    const key = id === undefined ? '' : `key ${toJson(keyOf(id), 'number')}, `;
    const timer = this.#keyed?.work.firingAt;
    const sender = this.#inbox.current;
    if (timer !== undefined || sender === undefined)
      return `${key}${timer === undefined ? 'between records' : `timer at ${timer}`}`;
    const { offset, index, time } = sender.frames[0];
    const record = `record ${Number.isNaN(time) ? '' : `with timestamp ${time} `}from ${sender.id.stage}/${sender.id.partition}`;
    if (this.#env.deployment.tuning.repeatable) return key + record;
    return `${key}${record}, entry ${index} at offset ${offset} of ${this.#inbox.topic} partition ${this.#env.id.partition}`;
  }

  culprit(): Culprit {
    const id = this.currentKey;
    return { place: this.place(), key: id === undefined ? undefined : keyOf(id) };
  }

  report(): ReturnType<Input['report']> {
    const totals = this.#keyed?.state.totals;
    return {
      watermark: this.#head.watermark,
      idle: this.#idle,
      backlog: this.#inbox.backlog,
      holder: this.#senders.holder,
      waiting: this.#senders.time.waiting,
      unconfirmed: this.#senders.leastConfirmed?.id,
      quiet: undefined,
      state: totals && { keys: totals.keys, bytes: totals.bytes, timers: totals.timers },
    };
  }

  close(): void {
    this.#inbox.close();
  }
}
