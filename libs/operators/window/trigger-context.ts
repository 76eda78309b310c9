import type { TimerService, TimeWindow } from '../../api/contexts.js';
import type { ValueState } from '../../api/state-handles.js';
import type { TriggerContext } from '../../api/triggers.js';
import type { KeyedState } from '../../state/keyed-state.js';
import type { Domain } from '../../state/timer-table.js';
import { copy } from '../../values/copy.js';
import { type TimerBook, timerService } from '../context.js';
import type { Head, OperatorEnv } from '../operator.js';
import { GLOBAL_PANE, type Pane, type WindowId } from './assign.js';

const TRIGGER_STATE = '@trigger';

/** A trigger's state and timers in one window at a time. A key's timer carries the ids of the windows that want it. */
export class PaneContext implements TriggerContext<unknown>, TimerBook {
  pane: Pane = GLOBAL_PANE;
  readonly timeDomain: TriggerContext<unknown>['timeDomain'];
  readonly state: ValueState<unknown>;
  readonly timers: TimerService;
  readonly #keyed: KeyedState;

  constructor(time: TriggerContext<unknown>['timeDomain'], env: OperatorEnv, head: Head, keyed: KeyedState) {
    this.timeDomain = time;
    this.#keyed = keyed;
    this.timers = timerService(env, head, this);
    this.state = {
      value: () => copy(keyed.current.read(TRIGGER_STATE, this.pane.id)),
      update: (value) => keyed.current.write(TRIGGER_STATE, this.pane.id, copy(value)),
      clear: () => keyed.current.remove(TRIGGER_STATE, this.pane.id),
    };
  }

  get window(): TimeWindow {
    return { start: this.pane.start, end: this.pane.end };
  }

  add(domain: Domain, time: number): void {
    const ids = this.#keyed.timer(domain, time) as WindowId[] | undefined;
    if (ids === undefined) this.#keyed.setTimer(domain, time, [this.pane.id]);
    else if (!ids.includes(this.pane.id)) this.#keyed.setTimer(domain, time, [...ids, this.pane.id]);
  }

  delete(domain: Domain, time: number): void {
    const ids = this.#keyed.timer(domain, time) as WindowId[] | undefined;
    if (ids === undefined || !ids.includes(this.pane.id)) return;
    const others = ids.filter((id) => id !== this.pane.id);
    if (others.length === 0) this.#keyed.deleteTimer(domain, time);
    else this.#keyed.setTimer(domain, time, others);
  }
}
