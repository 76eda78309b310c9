/**
 * A window takes records until the watermark reaches `end - 1 + allowedLateness`, and is cleared then.
 * Its trigger says when it fires, and its results have the timestamp `end - 1`. A record is late if no
 * window takes it and it is at least `allowedLateness` behind the watermark.
 */

import { labelOf, OWN } from '../../api/built-in.js';
import type { WindowSpec } from '../../api/specs.js';
import { type Trigger, type TriggerResult, timeTrigger } from '../../api/triggers.js';
import { JobError } from '../../errors/job-error.js';
import { synchronous } from '../../errors/user-results.js';
import type { DeclaredState } from '../../state/declared-state.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { Domain } from '../../state/timer-table.js';
import type { TimeSink } from '../../time/watermark-generator.js';
import { copy } from '../../values/copy.js';
import { orUndefined, requireTimestamp } from '../context.js';
import type { Guard } from '../guard.js';
import type { Head, OperatorEnv } from '../operator.js';
import { customPane, GLOBAL_PANE, lastEnd, type Pane, paneOf, slidingPane, type WindowId } from './assign.js';
import { Contents } from './contents.js';
import { Firing } from './firing.js';
import { divertUntaken, expiryOf, reportLatePartial } from './lateness.js';
import { Sessions, sessionPane } from './sessions.js';
import { PaneContext } from './trigger-context.js';

export class WindowOperator implements Head {
  readonly out: TimeSink;
  watermark = -Infinity;
  readonly state: DeclaredState;
  readonly #spec: WindowSpec;
  readonly #env: OperatorEnv;
  readonly #trigger: Trigger;
  readonly #domain: Domain;
  readonly #contents: Contents;
  readonly #sessions: Sessions;
  readonly #firing: Firing;
  readonly #paneContext: PaneContext;
  /** A trigger of the user's may change the record that it is shown. */
  readonly #showsCopy: boolean;
  /** The default trigger cannot fail. */
  readonly #triggerGuard: Guard | undefined;

  constructor(spec: WindowSpec, env: OperatorEnv, keyed: KeyedState) {
    this.out = env.out;
    this.#spec = spec;
    this.#env = env;
    this.#trigger = spec.trigger ?? timeTrigger;
    this.#domain = spec.assigner.time === 'processing' ? Domain.processing : Domain.event;
    this.#contents = new Contents(spec, keyed);
    this.#sessions = new Sessions(keyed);
    this.#firing = new Firing(spec, env, this, keyed);
    this.state = this.#firing.state;
    this.#paneContext = new PaneContext(spec.assigner.time, env, this, keyed);
    this.#triggerGuard = spec.trigger && env.guard;
    this.#showsCopy = spec.trigger !== undefined && labelOf(spec.trigger.onElement) === OWN;
  }

  record(side: 0 | 1, value: unknown, exact: number): void {
    const timestamp = Math.floor(exact);
    const { assigner, twoSided } = this.#spec;
    if (assigner.time === 'event') requireTimestamp(timestamp);
    const panes = this.#assign(assigner.time === 'processing' ? this.#env.clock.now() : timestamp, value);
    for (const pane of panes) {
      const shown = this.#showsCopy ? copy(value) : value;
      this.#contents.add(pane.place, twoSided ? [side, value] : value, panes.length > 1, orUndefined(timestamp));
      this.#added(pane, shown, timestamp);
    }
    if (panes.length > 0 || assigner.time !== 'event') return;
    // A window of the user's need not have its records' times in it.
    const missed = assigner.kind === 'custom' && timestamp < Infinity && assigner.assign(value, timestamp).length > 0;
    divertUntaken(this.#spec, this.#env, value, timestamp, this.watermark, missed);
  }

  partial(accumulator: unknown, timestamp: number): void {
    const panes = this.#assign(timestamp, undefined);
    if (panes.length === 0) reportLatePartial(this.#env, timestamp);
    for (const pane of panes) {
      this.#contents.addAccumulator(pane.place, panes.length > 1 ? copy(accumulator) : accumulator);
      this.#added(pane, undefined, timestamp);
    }
  }

  timer(domain: Domain, time: number, windows: unknown): void {
    for (const id of windows as WindowId[]) {
      const pane = this.#spec.assigner.kind === 'session' ? this.#sessions.get(id) : paneOf(this.#spec.assigner, id);
      if (pane === undefined) continue;
      this.#paneContext.pane = pane;
      if (this.#triggerGuard === undefined) this.#onTime(domain, time, pane);
      else this.#guardTrigger(this.#triggerGuard, () => this.#onTime(domain, time, pane));
      if (domain !== this.#domain || pane === GLOBAL_PANE) continue;
      const expiry = this.#expiry(pane);
      // After a change of lateness, the timer that was to clear it has another time.
      const moved = this.#env.formerLateness !== undefined;
      if (time === expiry || (moved && time > expiry)) this.#clear(pane);
      else if (moved) this.#paneContext.add(domain, expiry);
    }
  }

  #onTime(domain: Domain, time: number, pane: Pane): void {
    const trigger = this.#trigger;
    const context = this.#paneContext;
    const result =
      domain === Domain.event ? trigger.onEventTime?.(time, context) : trigger.onProcessingTime?.(time, context);
    this.#obey(result ?? 'continue', pane);
  }

  #guardTrigger(guard: Guard, call: () => void): void {
    const { start, end, place } = this.#paneContext.pane;
    guard.attemptOn('timer', () => ({ start, end, contents: this.#contents.shown(place) }), call);
  }

  /** The windows that still take a record at `time`. */
  #assign(time: number, value: unknown): Pane[] {
    const { assigner } = this.#spec;
    if (assigner.kind === 'global') return [GLOBAL_PANE];
    if (assigner.kind === 'session')
      return this.#mergeSession(time, time + (assigner.gapOf?.(value) ?? (assigner.gap as number)));
    if (assigner.kind === 'custom') {
      const all = time === Infinity ? [] : assigner.assign(value, time).map(customPane);
      return all.filter((pane, at) => !this.#hasExpired(pane) && all.findIndex(({ id }) => id === pane.id) === at);
    }
    const panes: Pane[] = [];
    for (let end = lastEnd(assigner, time); end > time; end -= assigner.slide) {
      const pane = slidingPane(assigner, end);
      if (!this.#hasExpired(pane)) panes.push(pane);
    }
    return panes;
  }

  #mergeSession(start: number, end: number): Pane[] {
    const touched = this.#sessions.touching(start, end);
    if (touched.length === 0) {
      const alone = sessionPane(start, end);
      if (this.#hasExpired(alone)) return [];
      this.#sessions.add(alone);
      return [alone];
    }
    const { place } = touched.reduce((a, b) => (this.#contents.size(b.place) > this.#contents.size(a.place) ? b : a));
    const merged = sessionPane(
      Math.min(start, touched[0].start),
      Math.max(end, touched[touched.length - 1].end),
      place,
    );
    if (merged.id === touched[0].id) return touched;
    const context = this.#paneContext;
    const states: unknown[] = [];
    for (const pane of touched) {
      context.pane = pane;
      const state = context.state.value();
      if (state !== undefined) states.push(state);
      if (pane.place !== place) this.#contents.move(pane.place, place);
      context.delete(this.#domain, this.#expiry(pane));
      this.#retire(pane);
    }
    this.#sessions.add(merged);
    context.pane = merged;
    synchronous(this.#trigger.onMerge?.(states, context));
    return [merged];
  }

  #added(pane: Pane, value: unknown, timestamp: number): void {
    const context = this.#paneContext;
    context.pane = pane;
    this.#obey(this.#trigger.onElement(value, orUndefined(timestamp), context), pane);
    if (pane !== GLOBAL_PANE) context.add(this.#domain, this.#expiry(pane));
  }

  #obey(result: TriggerResult, pane: Pane): void {
    if (result === 'continue') return;
    if (result !== 'fire' && result !== 'purge' && result !== 'fireAndPurge') {
      throw new JobError(
        `A trigger must return 'continue', 'fire', 'purge' or 'fireAndPurge', not ${String(synchronous(result))}.`,
      );
    }
    if (result !== 'purge') this.#firing.fire(pane, this.#contents);
    if (result !== 'fire') this.#contents.clear(pane.place);
  }

  #clear(pane: Pane): void {
    this.#contents.clear(pane.place);
    this.#firing.clear(pane);
    this.#retire(pane);
  }

  #retire(pane: Pane): void {
    if (this.#triggerGuard === undefined) synchronous(this.#trigger.clear?.(this.#paneContext));
    else this.#guardTrigger(this.#triggerGuard, () => synchronous(this.#trigger.clear?.(this.#paneContext)));
    this.#paneContext.state.clear();
    this.#sessions.remove(pane);
  }

  #expiry(pane: Pane): number {
    return expiryOf(pane.end - 1, this.#spec, this.#env);
  }

  #hasExpired(pane: Pane): boolean {
    return this.#domain === Domain.event && this.#expiry(pane) <= this.watermark;
  }
}
