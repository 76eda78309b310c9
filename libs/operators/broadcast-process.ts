import type { Handler, ProcessSpec } from '../api/specs.js';
import type { StateSpecs } from '../api/state.js';
import { JobError } from '../errors/job-error.js';
import { synchronous } from '../errors/user-results.js';
import { DeclaredState } from '../state/declared-state.js';
import type { KeyState } from '../state/key-state.js';
import type { KeyedState } from '../state/keyed-state.js';
import { copy } from '../values/copy.js';
import { keyOf } from '../values/key.js';
import { Context, timerService } from './context.js';
import type { OperatorEnv } from './operator.js';
import { ProcessOperator } from './process.js';

/**
 * How far the `applyToKeyedState` calls of one broadcast record have got. A callback cannot be stored,
 * so the record is: its changes to broadcast state stay out of commits until the scan is over, and
 * after a restart its hook runs again, muted, to make the same changes and queue the same callbacks.
 */
export interface Scan {
  readonly value: unknown;
  readonly timestamp: number;
  visit: number;
  /** The last row that this visit has had. */
  after: string | undefined;
}

interface Visit {
  readonly state: string;
  readonly fn: Handler;
}

export class BroadcastProcessOperator extends ProcessOperator {
  scan: Scan | undefined;
  readonly broadcast: KeyState;
  readonly #handler: Handler;
  readonly #keyed: KeyedState | undefined;
  readonly #broadcastContext: Context;
  #visits: Visit[] = [];
  #inHook = false;

  constructor(spec: ProcessSpec, env: OperatorEnv, keyed: KeyedState | undefined, broadcast: KeyState) {
    super(spec, env, keyed);
    this.broadcast = broadcast;
    this.#handler = spec.handlers[1];
    this.#keyed = keyed;
    const scope = { current: broadcast, expireAt(): void {} };
    const { handles } = new DeclaredState(spec.broadcastState as StateSpecs, scope, { processing: env.clock }, () => {
      if (!this.#inHook) throw new JobError('Broadcast state can be changed only in processBroadcastElement itself.');
    });
    Object.assign(this.context, { broadcastState: handles });
    this.#broadcastContext = Object.assign(new Context(env, this.emission, undefined), {
      broadcastState: handles,
      timers: timerService(env, this),
      applyToKeyedState: (state: string, fn: Handler): void => this.#queue(state, fn),
    });
  }

  override record(side: 0 | 1, value: unknown, timestamp: number): void {
    if (side === 0) {
      super.record(side, value, timestamp);
      return;
    }
    this.#runHook(value, timestamp);
    if (this.#visits.length > 0) this.scan = { value, timestamp, visit: 0, after: undefined };
  }

  resume(scan: Scan): void {
    this.emission.muted = true;
    this.#runHook(scan.value, scan.timestamp);
    this.emission.muted = false;
    this.scan = scan.visit < this.#visits.length ? scan : undefined;
  }

  /** Runs the current visit on the current key. */
  visitKey(): void {
    const scan = this.scan as Scan;
    const { state, fn } = this.#visits[scan.visit];
    const visit = (): void => {
      this.emission.at(scan.timestamp);
      if (!this.state?.cells.get(state)?.holdsAny()) return;
      synchronous(fn(keyOf((this.#keyed as KeyedState).current.id), this.state.handles[state]));
    };
    if (this.guard === undefined) visit();
    else this.guard.attemptOn('key', () => scan.value, visit);
  }

  /** Call when the current visit has had every key. */
  finishVisit(): void {
    const scan = this.scan as Scan;
    scan.after = undefined;
    if (++scan.visit === this.#visits.length) this.scan = undefined;
  }

  #runHook(value: unknown, timestamp: number): void {
    this.#visits = [];
    this.emission.at(timestamp);
    this.#inHook = true;
    try {
      synchronous(this.#handler(copy(value), this.#broadcastContext));
    } finally {
      this.#inHook = false;
    }
  }

  #queue(state: string, fn: Handler): void {
    if (!this.#inHook) throw new JobError('applyToKeyedState can be called only in processBroadcastElement itself.');
    if (!this.state?.cells.has(state))
      throw new JobError(`applyToKeyedState names ${state}, which is not keyed state of this function.`);
    this.#visits.push({ state, fn });
  }
}
