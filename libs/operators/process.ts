import type { Handler, ProcessSpec } from '../api/specs.js';
import { synchronous } from '../errors/user-results.js';
import { DeclaredState } from '../state/declared-state.js';
import type { KeyedState } from '../state/keyed-state.js';
import { Domain } from '../state/timer-table.js';
import type { TimeSink } from '../time/watermark-generator.js';
import { Context, clocksOf, Emission, type TimerBook, timerService } from './context.js';
import type { Guard } from './guard.js';
import { type Head, NO_TIMESTAMP, type OperatorEnv } from './operator.js';

/** Runs a process function of one or two inputs, keyed or not. */
export class ProcessOperator implements Head {
  readonly out: TimeSink;
  watermark = -Infinity;
  readonly state: DeclaredState | undefined;
  protected readonly emission = new Emission();
  protected readonly context: Context & { timeDomain?: 'event' | 'processing' };
  protected readonly guard: Guard | undefined;
  readonly #handlers: readonly Handler[];
  readonly #onTimer: Handler | undefined;

  constructor(spec: ProcessSpec, env: OperatorEnv, keyed: KeyedState | undefined) {
    this.out = env.out;
    this.guard = env.guard;
    this.#handlers = spec.handlers;
    this.#onTimer = spec.onTimer;
    this.state = keyed && new DeclaredState(spec.state, keyed, clocksOf(env, this.emission, this));
    const book: TimerBook | undefined = keyed && {
      add: (domain, time) => keyed.setTimer(domain, time, true),
      delete: (domain, time) => keyed.deleteTimer(domain, time),
    };
    const extras = { state: this.state?.handles, timers: timerService(env, this, book), timeDomain: undefined };
    this.context = Object.assign(new Context(env, this.emission, keyed), extras);
  }

  record(side: 0 | 1, value: unknown, timestamp: number, _lane?: string): void {
    this.emission.at(timestamp);
    synchronous(this.#handlers[side](value, this.context));
  }

  timer(domain: Domain, time: number, _payload?: unknown): void {
    this.emission.atTimer(time);
    if (domain === Domain.processing) this.emission.mainTimestamp = NO_TIMESTAMP;
    this.context.timeDomain = domain === Domain.event ? 'event' : 'processing';
    if (this.guard === undefined) synchronous(this.#onTimer?.(time, this.context));
    else this.#guardedTimer(this.guard, time);
    this.context.timeDomain = undefined;
  }

  #guardedTimer(guard: Guard, time: number): void {
    guard.attempt('timer', time, () => synchronous(this.#onTimer?.(time, this.context)));
  }
}
