import type { TimeWindow } from '../../api/contexts.js';
import type { WindowSpec } from '../../api/specs.js';
import { synchronous } from '../../errors/user-results.js';
import { DeclaredState } from '../../state/declared-state.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { Context, Emission, timerService } from '../context.js';
import type { Head, OperatorEnv } from '../operator.js';
import { GLOBAL_PANE, type Pane } from './assign.js';

/** Calls a window's function, with its context and its state. */
export class Firing {
  /** The key's state across all its windows. */
  readonly state: DeclaredState;
  readonly #spec: WindowSpec;
  readonly #windowState: DeclaredState;
  readonly #emission = new Emission();
  readonly #context: Context & { window: TimeWindow };

  constructor(spec: WindowSpec, env: OperatorEnv, head: Pick<Head, 'watermark'>, keyed: KeyedState) {
    this.#spec = spec;
    this.state = new DeclaredState(spec.state, keyed, env.clock);
    this.#windowState = new DeclaredState(spec.windowState, keyed, env.clock);
    this.#context = Object.assign(new Context(env, this.#emission, spec.keyed ? keyed : undefined), {
      window: GLOBAL_PANE,
      state: this.state.handles,
      windowState: this.#windowState.handles,
      timers: timerService(env, head),
    });
  }

  /** An empty window, which has no `values`, does not fire. */
  fire({ id, start, end }: Pane, values: unknown[] | undefined): void {
    if (values === undefined) return;
    this.#emission.at(end - 1);
    this.#context.window = { start, end };
    for (const cell of this.#windowState.cells.values()) cell.narrowTo(id);
    synchronous(this.#spec.process(values, this.#context));
  }

  clear({ id }: Pane): void {
    for (const cell of this.#windowState.cells.values()) {
      cell.narrowTo(id);
      cell.clear();
    }
  }
}
