import type { GroupPosition } from '../../ports/log.js';
import type { Clock } from '../../time/clock.js';
import type { Input } from './input.js';

/**
 * Says which commits carry the group's offset. It is only for lag monitors, and it takes two of a transaction's
 * five requests, so it goes with one commit in each interval, and with one more once the task has stopped moving.
 */
export class GroupOffset {
  /** When the task should commit for the offset's sake alone. */
  dueAt = Infinity;
  readonly #group: string;
  readonly #partition: number;
  readonly #clock: Pick<Clock, 'now'>;
  readonly #interval: number;
  #sentAt = -Infinity;
  #sent: number | undefined;

  constructor(group: string, partition: number, clock: Pick<Clock, 'now'>, interval: number) {
    this.#group = group;
    this.#partition = partition;
    this.#clock = clock;
    this.#interval = interval;
  }

  /** What the commit that is beginning carries. `last` says that no other may follow. */
  forCommit(position: Input['position'], last: boolean): GroupPosition | undefined {
    const now = this.#clock.now();
    if (position === undefined || position.offset === this.#sent) return undefined;
    this.dueAt = this.#sentAt + this.#interval;
    if (now < this.dueAt && !last) return undefined;
    this.dueAt = Infinity;
    this.#sentAt = now;
    this.#sent = position.offset;
    return { ...position, group: this.#group, partition: this.#partition };
  }
}
