import { blame } from '../../errors/operator-error.js';
import { synchronous } from '../../errors/user-results.js';
import type { Output } from '../../operators/operator.js';
import { PreAggregator } from '../../operators/window/pre-aggregator.js';
import { type Edge, nameOfEdge, type Plan } from '../../plan/plan.js';
import { nextEnd, type Waiting, waitingFor } from '../../plan/waiting.js';
import { type KeyId, keyId, partitionOf } from '../../values/key.js';
import type { Layout } from '../layout/layout.js';
import type { TaskId } from '../layout/names.js';
import type { Tuning } from '../layout/tuning.js';
import { wireOf } from '../layout/wiring.js';
import type { EdgeCheckpoint } from '../storage/checkpoint.js';
import { Entry } from './frame.js';
import { Haste } from './haste.js';
import type { Target } from './target.js';

/** The one key of an unkeyed window. */
const SINGLE_KEY = 0;
const SMALL = 1024;

export interface EdgeNeeds {
  readonly id: TaskId;
  readonly stats: { recordsOut: number };
  readonly tuning: Pick<Tuning, 'repeatable'>;
  readonly plan: Plan;
  /** The source partition of the record in hand, where the task reads several. */
  origin(): number | undefined;
  /** The key that the record in hand was made for, or else the partition that it came from. */
  lineage(): KeyId;
  layout(): Layout;
}

/** A hash would leave tasks empty where there are only a few partitions to come from. */
function spread(id: KeyId, partitions: number): number {
  return typeof id === 'number' && Number.isInteger(id) && id >= 0 && id < SMALL
    ? id % partitions
    : partitionOf(id, partitions);
}

/** The end of a chain that leads to another stage: picks each record's partition. */
export class EdgeOutput implements Output {
  /** Its wire's. */
  readonly number: number;
  /** True if no earlier run of the task had it. */
  readonly isNew: boolean;
  /** The watermark that has been sent, or will be before the next entry. */
  time: number;
  idle: boolean;
  /** Of what it has been given since the last commit. */
  haste: Haste = Haste.lazy;
  readonly #waiting: Waiting;
  /** An ordered function goes by the partition where times are equal. */
  readonly #tellsOrigin: boolean;
  #nextEnd: number;
  /** Its receiver's time may be here though its own is not, and a partial could not go to a late output. */
  readonly #joinedAt: number;
  readonly #edge: Edge;
  readonly #target: Target;
  readonly #needs: EdgeNeeds;
  #leftOut: boolean;
  #untimed = false;
  #partials: PreAggregator | undefined;

  constructor(edge: Edge, target: Target, needs: EdgeNeeds, saved: readonly (EdgeCheckpoint | undefined)[] = []) {
    const { number, joinedAt = -Infinity } = wireOf(needs.layout(), needs.plan, edge);
    const restored = saved[number];
    this.number = number;
    this.isNew = restored === undefined;
    this.#joinedAt = joinedAt;
    this.time = restored?.watermark ?? -Infinity;
    this.idle = restored?.idle ?? false;
    this.#edge = edge;
    this.#target = target;
    this.#needs = needs;
    this.#waiting = waitingFor(needs.plan, edge);
    this.#nextEnd = nextEnd(this.#waiting, this.time);
    const receiver = needs.plan.stages.find(({ name }) => name === edge.to)?.root.node.spec;
    this.#tellsOrigin = receiver?.kind === 'process' && receiver.ordered === true;
    // A task that was added to a source started behind its receivers.
    const added = needs.id.partition >= needs.layout().stages[needs.id.stage].live.firstPartitions;
    this.#leftOut = added || this.idle || restored?.leftOut === true;
    if (edge.preAggregate !== undefined && !this.#leftOut) {
      this.#partials = new PreAggregator(edge.preAggregate, (key, partial, start) =>
        this.#send(Entry.partial, key, partial, start),
      );
    }
  }

  record(value: unknown, timestamp: number): void {
    const { route } = this.#edge;
    const target = this.#target;
    this.#needs.stats.recordsOut++;
    if (this.haste !== Haste.prompt)
      this.#hasten(this.#waiting.forRecords ? Haste.prompt : timestamp > this.time ? Haste.lazy : Haste.soon);
    try {
      if (route.kind === 'key' || route.kind === 'single') {
        const key = route.kind === 'key' ? keyId(synchronous(route.select(value))) : SINGLE_KEY;
        if (!this.#partials?.add(key, value, Math.floor(timestamp), Math.max(this.time, this.#joinedAt)))
          this.#send(Entry.data, key, value, timestamp);
      } else if (route.kind === 'origin') {
        target.send(
          spread(this.#needs.lineage(), target.partitions),
          Entry.data,
          this.number,
          timestamp,
          undefined,
          value,
        );
      } else if (route.kind === 'forward') {
        target.send(this.#needs.id.partition % target.partitions, Entry.data, this.number, timestamp, undefined, value);
      } else {
        for (let to = 0; to < target.partitions; to++)
          target.send(to, Entry.data, this.number, timestamp, undefined, value);
      }
    } catch (error) {
      throw blame(nameOfEdge(this.#edge), error);
    }
  }

  watermark(time: number): void {
    if (!this.#edge.timed || time <= this.time) return;
    this.#partials?.flush(time);
    this.time = time;
    if (time >= this.#nextEnd) {
      this.haste = Haste.prompt;
      this.#nextEnd = nextEnd(this.#waiting, time);
    } else if (this.#waiting.forAnyTime) this.#hasten(Haste.soon);
    if (this.#needs.tuning.repeatable) this.#target.sendWatermarks();
  }

  status(idle: boolean): void {
    if (!this.#edge.timed || idle === this.idle) return;
    this.#leaveOut();
    this.idle = idle;
    this.haste = Haste.prompt;
    this.#target.toAll(idle ? Entry.idle : Entry.active, this.number);
  }

  /** The stage's own inputs have no more timestamps. */
  loseTime(): void {
    if (!this.#edge.timed || this.#edge.ownTime || this.#untimed) return;
    this.#leaveOut();
    this.#untimed = true;
    this.#target.toAll(Entry.untimed, this.number);
  }

  /** No sender forwards records to this task. */
  loseFeed(): void {
    if (this.#edge.ownTime) this.#leaveOut();
  }

  /** Tells a generation that has just been opened what no watermark does. */
  announce(): void {
    if (this.idle) this.#target.toAll(Entry.idle, this.number);
    if (this.#untimed) this.#target.toAll(Entry.untimed, this.number);
  }

  snapshot(): EdgeCheckpoint {
    return { watermark: this.time, idle: this.idle, leftOut: this.#leftOut };
  }

  flushPartials(): void {
    this.#partials?.flush(Infinity);
  }

  /** From now on its own watermark says nothing of what is late, and a partial could not go to a late output. */
  #leaveOut(): void {
    this.flushPartials();
    this.#partials = undefined;
    this.#leftOut = true;
  }

  #hasten(haste: Haste): void {
    if (haste > this.haste) this.haste = haste;
  }

  #send(kind: Entry, key: KeyId, value: unknown, timestamp: number): void {
    this.#target.send(
      partitionOf(key, this.#target.partitions),
      kind,
      this.number,
      timestamp,
      key,
      value,
      this.#tellsOrigin ? this.#needs.origin() : undefined,
    );
  }
}
