import { blame } from '../../errors/operator-error.js';
import { synchronous } from '../../errors/user-results.js';
import type { Output } from '../../operators/operator.js';
import { PreAggregator } from '../../operators/window/pre-aggregator.js';
import type { Edge } from '../../plan/plan.js';
import type { GeneratorState } from '../../time/watermark-generator.js';
import { type KeyId, keyId, partitionOf } from '../../values/key.js';
import type { Layout } from '../layout/layout.js';
import type { TaskId } from '../layout/names.js';
import type { Tuning } from '../layout/tuning.js';
import { Entry } from './frame.js';
import type { Target } from './target.js';

/** The one key of an unkeyed window. */
const SINGLE_KEY = 0;

export interface EdgeNeeds {
  readonly id: TaskId;
  readonly stats: { recordsOut: number };
  readonly tuning: Pick<Tuning, 'repeatable'>;
  layout(): Layout;
}

/** The end of a chain that leads to another stage: picks each record's partition. */
export class EdgeOutput implements Output {
  readonly number: number;
  /** The watermark that has been sent, or will be before the next entry. */
  time: number;
  idle: boolean;
  readonly #edge: Edge;
  readonly #target: Target;
  readonly #needs: EdgeNeeds;
  readonly #partials: PreAggregator | undefined;

  constructor(edge: Edge, target: Target, needs: EdgeNeeds, restored: GeneratorState | undefined) {
    this.number = edge.number;
    this.time = restored?.watermark ?? -Infinity;
    this.idle = restored?.idle ?? false;
    this.#edge = edge;
    this.#target = target;
    this.#needs = needs;
    // A partition added to a source starts behind its receivers' watermark, so its own says nothing about lateness.
    const added = needs.id.partition >= needs.layout().stages[needs.id.stage].live.firstPartitions;
    if (edge.preAggregate !== undefined && !added) {
      this.#partials = new PreAggregator(edge.preAggregate, (key, partial, start) =>
        this.#send(Entry.partial, key, partial, start),
      );
    }
  }

  /** Pre-aggregation hands values to the user's aggregate, which may keep them. */
  get keepsValue(): boolean {
    return this.#partials !== undefined;
  }

  record(value: unknown, timestamp: number): void {
    const { route } = this.#edge;
    const target = this.#target;
    this.#needs.stats.recordsOut++;
    try {
      if (route.kind === 'key' || route.kind === 'single') {
        const key = route.kind === 'key' ? keyId(synchronous(route.select(value))) : SINGLE_KEY;
        if (!this.#partials?.add(key, value, timestamp, this.time)) this.#send(Entry.data, key, value, timestamp);
      } else if (route.kind === 'forward') {
        target.send(this.#needs.id.partition % target.partitions, Entry.data, this.number, timestamp, undefined, value);
      } else {
        for (let to = 0; to < target.partitions; to++)
          target.send(to, Entry.data, this.number, timestamp, undefined, value);
      }
    } catch (error) {
      throw blame(`${route.kind === 'key' ? 'keyBy' : 'the shuffle'} into ${this.#edge.to}`, error);
    }
  }

  watermark(time: number): void {
    if (!this.#edge.timed || time <= this.time) return;
    this.#partials?.flush(time);
    this.time = time;
    if (this.#needs.tuning.repeatable) this.#target.sendWatermarks();
  }

  status(idle: boolean): void {
    if (!this.#edge.timed || idle === this.idle) return;
    this.flushPartials();
    this.idle = idle;
    this.#target.toAll(idle ? Entry.idle : Entry.active, this.number);
  }

  flushPartials(): void {
    this.#partials?.flush(Infinity);
  }

  #send(kind: Entry, key: KeyId, value: unknown, timestamp: number): void {
    this.#target.send(partitionOf(key, this.#target.partitions), kind, this.number, timestamp, key, value);
  }
}
