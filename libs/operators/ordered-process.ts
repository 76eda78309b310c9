/**
 * Holds each record until the watermark reaches its timestamp. At each time the records come first,
 * by fraction of the millisecond, side and lane, and the function's own timer last. The function sees event time advance
 * with what it is handed, so nothing it can read depends on how its inputs were interleaved.
 */

import type { ProcessSpec } from '../api/specs.js';
import type { KeyedState } from '../state/keyed-state.js';
import { Domain } from '../state/timer-table.js';
import { copy } from '../values/copy.js';
import { divertLate, requireTimestamp, type TimerBook, timerService } from './context.js';
import type { OperatorEnv } from './operator.js';
import { ProcessOperator } from './process.js';

const HELD = '@held';
/** A timer carries `true` if the function registered it, and `false` if only held records need it. */
const FOR_HELD_ONLY = false;

type Held = [side: 0 | 1, lane: string, value: unknown, fraction?: number];

export class OrderedProcessOperator extends ProcessOperator {
  readonly #env: OperatorEnv;
  readonly #keyed: KeyedState;
  readonly #late: string | undefined;
  readonly #seen = { watermark: -Infinity };

  constructor(spec: ProcessSpec, env: OperatorEnv, keyed: KeyedState) {
    super(spec, env, keyed);
    this.#env = env;
    this.#keyed = keyed;
    this.#late = spec.late;
    const book: TimerBook = {
      add: (domain, time) => keyed.setTimer(domain, time, true),
      delete: (domain, time) => {
        if (domain === Domain.event && keyed.current.list(HELD, time)) keyed.setTimer(domain, time, FOR_HELD_ONLY);
        else keyed.deleteTimer(domain, time);
      },
    };
    Object.assign(this.context, { timers: timerService(env, this.#seen, book) });
  }

  override record(side: 0 | 1, value: unknown, exact: number, lane: string): void {
    const timestamp = Math.floor(exact);
    requireTimestamp(timestamp);
    if (timestamp <= this.watermark) {
      divertLate(this.#env, this.#late, { value, timestamp, watermark: this.watermark }, 'its place in the order');
      return;
    }
    this.#keyed.current.append(
      HELD,
      timestamp,
      (exact > timestamp ? [side, lane, value, exact - timestamp] : [side, lane, value]) satisfies Held,
    );
    if (this.#keyed.timer(Domain.event, timestamp) === undefined)
      this.#keyed.setTimer(Domain.event, timestamp, FOR_HELD_ONLY);
  }

  override timer(domain: Domain, time: number, registered: unknown): void {
    const key = this.#keyed.current;
    const held = domain === Domain.event ? (key.take(HELD, time, copyHeld) as Held[] | undefined) : undefined;
    if (held === undefined) {
      this.#seen.watermark = domain === Domain.event ? Math.floor(time) : this.watermark;
      super.timer(domain, time);
      return;
    }
    // The function's timer goes back to fire next, so that these records can still delete it.
    if (registered) this.#keyed.setTimer(domain, time, true);
    this.#seen.watermark = time - 1;
    held.sort((a, b) => (a[3] ?? 0) - (b[3] ?? 0) || a[0] - b[0] || compareLanes(a[1], b[1]));
    for (const [side, , value, fraction = 0] of held) {
      if (this.guard === undefined) super.record(side, value, time + fraction);
      else
        this.guard.attempt(side === 0 ? 'stored record' : 'stored second input', value, () =>
          super.record(side, value, time + fraction),
        );
    }
  }
}

function copyHeld(held: unknown): Held {
  const [side, lane, value, fraction] = held as Held;
  return [side, lane, copy(value), fraction];
}

/** A lane is `stage/edge/partition`, and the last two are numbers. */
function compareLanes(a: string, b: string): number {
  if (a === b) return 0;
  const [[stageA, edgeA, partitionA], [stageB, edgeB, partitionB]] = [a.split('/'), b.split('/')];
  if (stageA !== stageB) return `${stageA}/` < `${stageB}/` ? -1 : 1;
  return Number(edgeA) - Number(edgeB) || Number(partitionA) - Number(partitionB);
}
