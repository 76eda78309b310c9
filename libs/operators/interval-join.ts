/**
 * Pairs a left and a right record of one key where `lower <= right - left <= upper`, at the later of
 * their timestamps. A record waits in its side's buffer until the watermark reaches the last time at
 * which a partner could have: `left + max(upper, 0)` or `right + max(-lower, 0)`.
 */
import type { Handler, IntervalJoinSpec } from '../api/specs.js';
import { synchronous } from '../errors/user-results.js';
import type { Items } from '../state/items.js';
import type { KeyedState } from '../state/keyed-state.js';
import type { Table } from '../state/table.js';
import { Domain } from '../state/timer-table.js';
import type { TimeSink } from '../time/watermark-generator.js';
import { copy } from '../values/copy.js';
import { Context, divertLate, Emission, requireTimestamp } from './context.js';
import type { Head, OperatorEnv } from './operator.js';

interface Side {
  /** A list of records for each timestamp. */
  readonly buffer: string;
  /** For an outer side: how many of each timestamp's records have had a partner. Those are always the first. */
  readonly matched: string | undefined;
  /** The bounds on a partner's timestamp minus this side's. */
  readonly from: number;
  readonly to: number;
  readonly wait: number;
}

export class IntervalJoinOperator implements Head {
  readonly out: TimeSink;
  watermark = -Infinity;
  readonly #spec: IntervalJoinSpec;
  readonly #env: OperatorEnv;
  readonly #keyed: KeyedState;
  readonly #sides: readonly Side[];
  readonly #process: Handler;
  readonly #emission = new Emission();
  readonly #context: Context & { leftTimestamp: number | undefined; rightTimestamp: number | undefined };

  constructor(spec: IntervalJoinSpec, env: OperatorEnv, keyed: KeyedState) {
    this.out = env.out;
    this.#spec = spec;
    this.#env = env;
    this.#keyed = keyed;
    const { guard } = env;
    // A pair fails by itself, or a bad record in a buffer would take every later partner with it.
    this.#process = guard
      ? (left, right, context) =>
          guard.attempt('pair', [left, right], () => synchronous(spec.process(left, right, context)))
      : spec.process;
    const side = (buffer: string, outer: boolean, from: number, to: number): Side => ({
      buffer,
      matched: outer ? `${buffer}-matched` : undefined,
      from,
      to,
      wait: Math.max(to, 0),
    });
    this.#sides = [
      side('@left', spec.outer[0], spec.lower, spec.upper),
      side('@right', spec.outer[1], -spec.upper, -spec.lower),
    ];
    this.#context = Object.assign(new Context(env, this.#emission, keyed), {
      leftTimestamp: undefined,
      rightTimestamp: undefined,
    });
  }

  record(side: 0 | 1, value: unknown, exact: number): void {
    const timestamp = Math.floor(exact);
    requireTimestamp(timestamp);
    if (timestamp < this.watermark) {
      divertLate(this.#env, this.#spec.late[side], { value, timestamp, watermark: this.watermark }, 'the join');
      return;
    }
    const key = this.#keyed.current;
    const own = this.#sides[side];
    key.append(own.buffer, timestamp, value);
    this.#keyed.setTimer(Domain.event, timestamp + own.wait, true);
    const others = key.table(this.#sides[1 - side].buffer);
    if (others === undefined) return;
    for (const time of timesBetween(others, timestamp + own.from, timestamp + own.to)) {
      const partners = others.get(time) as Items;
      this.#emission.at(Math.max(timestamp, time));
      for (let i = 0; i < partners.size; i++) this.#emit(side, copy(value), timestamp, copy(partners.at(i)), time);
      this.#markMatched(own, timestamp);
      this.#markMatched(this.#sides[1 - side], time);
    }
  }

  timer(_domain: Domain, time: number): void {
    const key = this.#keyed.current;
    for (let side = 0; side < 2; side++) {
      const { buffer, matched, wait } = this.#sides[side];
      const expired = key.list(buffer, time - wait);
      if (expired === undefined) continue;
      key.remove(buffer, time - wait);
      if (matched === undefined) continue;
      // Stamped with the timer's time, since the record's own would make it late downstream.
      this.#emission.at(time);
      for (let i = (key.read(matched, time - wait) as number | undefined) ?? 0; i < expired.size; i++) {
        this.#emit(side, copy(expired.at(i)), time - wait, undefined, undefined);
      }
      key.remove(matched, time - wait);
    }
  }

  #markMatched({ buffer, matched }: Side, time: number): void {
    const key = this.#keyed.current;
    if (matched !== undefined) key.write(matched, time, key.list(buffer, time)?.size);
  }

  #emit(side: number, value: unknown, time: number, partner: unknown, partnerTime: number | undefined): void {
    const context = this.#context;
    context.leftTimestamp = side === 0 ? time : partnerTime;
    context.rightTimestamp = side === 0 ? partnerTime : time;
    synchronous(side === 0 ? this.#process(value, partner, context) : this.#process(partner, value, context));
  }
}

/** The buffer's timestamps within the bounds, by whichever is shorter to walk: the buffer or the interval. */
function timesBetween(buffer: Table, from: number, to: number): number[] {
  const times: number[] = [];
  if (buffer.size > to - from) {
    for (let time = from; time <= to; time++) if (buffer.get(time) !== undefined) times.push(time);
  } else {
    buffer.forEach(
      (_records, time) => (time as number) >= from && (time as number) <= to && times.push(time as number),
    );
  }
  return times;
}
