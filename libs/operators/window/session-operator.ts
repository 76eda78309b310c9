/**
 * Sessions in event time, with the default trigger. The results are those of `WindowOperator`, but a session that grows keeps
 * its id and its timer. The rule: a key has a timer at or before the next moment at which any of its sessions must fire or be
 * cleared. A timer that comes early only sets the next. It needs nothing that `WindowOperator` has not stored too.
 */
import type { WindowAssigner } from '../../api/assigners.js';
import type { WindowSpec } from '../../api/specs.js';
import type { DeclaredState } from '../../state/declared-state.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { Domain } from '../../state/timer-table.js';
import type { TimeSink } from '../../time/watermark-generator.js';
import { orUndefined, requireTimestamp } from '../context.js';
import type { Head, OperatorEnv } from '../operator.js';
import type { Pane } from './assign.js';
import { Contents } from './contents.js';
import { Firing } from './firing.js';
import { divertUntaken, expiryOf } from './lateness.js';
import { Sessions } from './sessions.js';

export class SessionOperator implements Head {
  readonly out: TimeSink;
  watermark = -Infinity;
  readonly state: DeclaredState;
  readonly #spec: WindowSpec;
  readonly #assigner: Extract<WindowAssigner, { kind: 'session' }>;
  readonly #env: OperatorEnv;
  readonly #keyed: KeyedState;
  readonly #contents: Contents;
  readonly #sessions: Sessions;
  readonly #firing: Firing;

  constructor(spec: WindowSpec, env: OperatorEnv, keyed: KeyedState) {
    this.out = env.out;
    this.#spec = spec;
    this.#assigner = spec.assigner as Extract<WindowAssigner, { kind: 'session' }>;
    this.#env = env;
    this.#keyed = keyed;
    this.#contents = new Contents(spec, keyed);
    this.#sessions = new Sessions(keyed);
    this.#firing = new Firing(spec, env, this, keyed);
    this.state = this.#firing.state;
  }

  record(side: 0 | 1, value: unknown, exact: number): void {
    const timestamp = Math.floor(exact);
    requireTimestamp(timestamp);
    const pane = this.#join(timestamp, timestamp + (this.#assigner.gapOf?.(value) ?? (this.#assigner.gap as number)));
    if (pane === undefined) {
      divertUntaken(this.#spec, this.#env, value, timestamp, this.watermark);
      return;
    }
    this.#contents.add(pane.place, this.#spec.twoSided ? [side, value] : value, false, orUndefined(timestamp));
    if (pane.end - 1 <= this.watermark) this.#firing.fire(pane, this.#contents);
  }

  timer(_domain: Domain, time: number): void {
    const { ended, nextEnd } = this.#sessions.endedBy(time + 1);
    let next = (nextEnd ?? Infinity) - 1;
    let isAnyLeft = nextEnd !== undefined;
    for (const pane of ended) {
      if (pane.end - 1 === time) this.#firing.fire(pane, this.#contents);
      if (this.#expiry(pane.end) <= time) {
        this.#contents.clear(pane.place);
        this.#sessions.remove(pane);
      } else {
        next = Math.min(next, this.#expiry(pane.end));
        isAnyLeft = true;
      }
    }
    if (isAnyLeft) this.#keyed.setTimer(Domain.event, next, true);
  }

  /** The session that the span becomes a part of, or undefined if that would be over already. */
  #join(start: number, end: number): Pane | undefined {
    const touched = this.#sessions.touching(start, end);
    if (touched.length === 0) {
      if (this.#expiry(end) <= this.watermark) return undefined;
      const alone = { id: start, place: start, start, end };
      this.#sessions.add(alone);
      this.#keyed.setTimer(Domain.event, this.#dueAfter(this.watermark, end), true);
      return alone;
    }
    const [first] = touched;
    const { id, place } = touched.length === 1 ? first : this.#merge(touched);
    const pane = {
      id,
      place,
      start: Math.min(start, first.start),
      end: Math.max(end, touched[touched.length - 1].end),
    };
    if (pane.start !== first.start || pane.end !== first.end) this.#sessions.add(pane);
    // The timer of one that has fired is for its clearing, which may come after its new end.
    if (first.end - 1 <= this.watermark)
      this.#keyed.setTimer(Domain.event, this.#dueAfter(this.watermark, pane.end), true);
    return pane;
  }

  /** The others' contents go to the one that has most. */
  #merge(touched: readonly Pane[]): Pane {
    const kept = touched.reduce((a, b) => (this.#contents.size(b.place) > this.#contents.size(a.place) ? b : a));
    for (const pane of touched.filter((each) => each !== kept)) {
      this.#contents.move(pane.place, kept.place);
      this.#sessions.remove(pane);
    }
    return kept;
  }

  #dueAfter(time: number, end: number): number {
    return end - 1 > time ? end - 1 : this.#expiry(end);
  }

  #expiry(end: number): number {
    return expiryOf(end - 1, this.#spec, this.#env);
  }
}
