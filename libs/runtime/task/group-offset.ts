import type { GroupPosition } from '../../ports/log.js';
import type { Clock } from '../../time/clock.js';
import type { Input } from './input.js';
import { nextBeat } from './pace.js';

/**
 * Says which commits carry the group's offsets. They are only for lag monitors, and take two of a transaction's five
 * requests, so they go with one commit in each interval, and with one more once the task has stopped moving.
 */
export class GroupOffset {
  /** When the task should commit for the offsets' sake alone. */
  dueAt = Infinity;
  readonly #group: string;
  readonly #clock: Pick<Clock, 'now'>;
  readonly #interval: number;
  readonly #sent = new Map<number, number>();
  #sentAt = -Infinity;

  constructor(group: string, clock: Pick<Clock, 'now'>, interval: number) {
    this.#group = group;
    this.#clock = clock;
    this.#interval = interval;
  }

  /** What the commit that is beginning carries. `last` says that no other may follow. */
  forCommit(input: Pick<Input, 'position' | 'offsets'>, last: boolean): GroupPosition[] {
    const now = this.#clock.now();
    const topic = input.position?.topic;
    const moved =
      topic === undefined ? [] : input.offsets().filter(([partition, offset]) => this.#sent.get(partition) !== offset);
    if (moved.length === 0) return [];
    this.dueAt = nextBeat(this.#sentAt, this.#interval);
    if (now < this.dueAt && !last) return [];
    this.dueAt = Infinity;
    this.#sentAt = now;
    for (const [partition, offset] of moved) this.#sent.set(partition, offset);
    return moved.map(([partition, offset]) => ({ group: this.#group, topic: topic as string, partition, offset }));
  }
}
