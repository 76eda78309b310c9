import type { TimeWindow } from '../../api/contexts.js';
import type { WindowSpec } from '../../api/specs.js';
import { synchronous } from '../../errors/user-results.js';
import { DeclaredState } from '../../state/declared-state.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { Context, clocksOf, Emission, timerService } from '../context.js';
import type { Guard } from '../guard.js';
import type { Head, OperatorEnv } from '../operator.js';
import { GLOBAL_PANE, type Pane } from './assign.js';
import type { Contents } from './contents.js';

type Fired = Pick<Contents, 'values' | 'shown'> & Partial<Pick<Contents, 'evict'>>;
type Sided = [side: 0 | 1, value: unknown];

/** Calls a window's function, with its context and its state. */
export class Firing {
  /** The key's state across all its windows. */
  readonly state: DeclaredState;
  readonly #spec: WindowSpec;
  readonly #windowState: DeclaredState;
  readonly #guard: Guard | undefined;
  readonly #emission = new Emission();
  readonly #context: Context & { window: TimeWindow };

  constructor(spec: WindowSpec, env: OperatorEnv, head: Pick<Head, 'watermark'>, keyed: KeyedState) {
    this.#spec = spec;
    this.#guard = env.guard;
    this.state = new DeclaredState(spec.state, keyed, clocksOf(env, this.#emission, head));
    this.#windowState = new DeclaredState(spec.windowState, keyed, { processing: env.clock });
    this.#context = Object.assign(new Context(env, this.#emission, spec.keyed ? keyed : undefined), {
      window: GLOBAL_PANE,
      state: this.state.handles,
      windowState: this.#windowState.handles,
      timers: timerService(env, head),
    });
  }

  /**
   * An empty window, which has no values, does not fire. A firing that fails is set aside by itself, so the window still
   * ends as it would have.
   */
  fire(pane: Pane, contents: Fired): void {
    const { start, end, place } = pane;
    if (this.#guard === undefined) this.#fire(pane, contents);
    else
      this.#guard.attemptOn(
        'window',
        () => ({ start, end, contents: contents.shown(place) }),
        () => this.#fire(pane, contents),
      );
  }

  clear({ id }: Pane): void {
    for (const cell of this.#windowState.cells.values()) {
      cell.narrowTo(id);
      cell.clear();
    }
  }

  #fire(pane: Pane, contents: Fired): void {
    const { evictor, pairwise } = this.#spec;
    if (evictor !== undefined) contents.evict?.(pane, 'before');
    const values = contents.values(pane.place);
    if (pairwise && this.#guard !== undefined) this.#callInPairs(this.#guard, pane, (values ?? []) as Sided[]);
    else this.#call(pane, values);
    if (evictor !== undefined) contents.evict?.(pane, 'after');
  }

  #callInPairs(guard: Guard, pane: Pane, values: readonly Sided[]): void {
    const [lefts, rights] = [0, 1].map((side) => values.filter((held) => held[0] === side));
    for (const left of lefts) {
      for (const right of rights)
        guard.attemptOn(
          'pair',
          () => [left[1], right[1]],
          () => this.#call(pane, [left, right]),
        );
    }
  }

  #call({ id, start, end }: Pane, values: unknown[] | undefined): void {
    if (values === undefined) return;
    this.#emission.at(end - 1);
    this.#context.window = { start, end };
    for (const cell of this.#windowState.cells.values()) cell.narrowTo(id);
    synchronous(this.#spec.process(values, this.#context));
  }
}
