import type { GroupPosition } from '../../ports/log.js';
import { groupOf } from '../layout/names.js';
import type { Input } from './input.js';
import type { TaskEnv } from './task-env.js';

/**
 * Says which commits carry the group's offset. It is only for lag monitors, and it takes two of a transaction's
 * five requests, so it goes with one commit in each interval, and with one more once the task has stopped moving.
 */
export class GroupOffset {
  /** When the task should commit for the offset's sake alone. */
  dueAt = Infinity;
  readonly #env: TaskEnv;
  #sentAt = -Infinity;
  #sent: number | undefined;

  constructor(env: TaskEnv) {
    this.#env = env;
  }

  /** What the commit that is beginning carries. `last` says that no other may follow. */
  forCommit(position: Input['position'], last: boolean): GroupPosition | undefined {
    const { deployment, id } = this.#env;
    const now = deployment.clock.now();
    if (position === undefined || position.offset === this.#sent) return undefined;
    this.dueAt = this.#sentAt + deployment.tuning.groupOffsetMs;
    if (now < this.dueAt && !last) return undefined;
    this.dueAt = Infinity;
    this.#sentAt = now;
    this.#sent = position.offset;
    return { ...position, group: groupOf(deployment.app, id.stage), partition: id.partition };
  }
}
