/**
 * Makes an operator's calls all or nothing. What a call emits is held until it returns, and what it does to state and
 * timers is noted. If it throws, both are taken back and its input goes to the dead letters. Since the operators after it
 * run only then, each answers for its own call, however the job is cut into stages.
 */
import type { KeyState } from '../state/key-state.js';
import type { KeyedState } from '../state/keyed-state.js';
import { Undo } from '../state/undo.js';
import { copy } from '../values/copy.js';
import type { Head, Output } from './operator.js';
import type { Emitter, Outlets } from './outlets.js';

/** Each kind has its own share of failures, so that many good records cannot hide that every timer fails. */
export type CallKind = `${'' | 'stored '}${'record' | 'second input'}` | 'timer' | 'window' | 'pair' | 'key';

/** Where one operator's failed calls go. */
export interface Setbacks {
  passed(kind: CallKind): void;
  /** Throws if too many have failed. */
  failed(kind: CallKind, error: unknown, input: unknown): void;
}

type Held = { tag: string | undefined; value: unknown; timestamp: number } | (() => void);

export class Guard implements Emitter {
  /** The operator's state, if it has any. */
  keyed: KeyedState | undefined;
  broadcast: KeyState | undefined;
  readonly #out: Outlets;
  readonly #shared: boolean;
  readonly #setbacks: Setbacks;
  readonly #undo = new Undo();
  #held: Held[] = [];
  #depth = 0;

  /** `shared` says that the operator may still hold or change a value after emitting it. */
  constructor(out: Outlets, shared: boolean, setbacks: Setbacks) {
    this.#out = out;
    this.#shared = shared;
    this.#setbacks = setbacks;
  }

  /** Runs `call`, which may change `input`, and returns false if it was undone. */
  attempt(kind: CallKind, input: unknown, call: () => void): boolean {
    const given = copyIfStorable(input);
    return this.attemptOn(kind, () => given, call);
  }

  /** The same where the input can still be had once the call has been undone. Attempts can be nested. */
  attemptOn(kind: CallKind, input: () => unknown, call: () => void): boolean {
    const undo = this.#undo;
    const { mark } = undo;
    const held = this.#held.length;
    const key = this.keyed?.currentId === undefined ? this.broadcast : this.keyed.current;
    let passed = true;
    if (key !== undefined) this.#protect(key);
    this.#depth++;
    try {
      call();
      this.#setbacks.passed(kind);
    } catch (error) {
      passed = false;
      undo.rollBack(mark);
      const given = input();
      this.#held.length = held;
      this.#held.push(() => this.#setbacks.failed(kind, error, given));
    }
    if (--this.#depth > 0) return passed;
    if (key !== undefined) key.undo = undefined;
    undo.forget();
    if (this.#held.length > 0) this.#release();
    return passed;
  }

  record(value: unknown, timestamp: number): void {
    this.#emit(undefined, value, timestamp);
  }

  side(tag: string, value: unknown, timestamp: number): void {
    this.#emit(String(tag), value, timestamp);
  }

  watermark(time: number): void {
    this.#out.watermark(time);
  }

  status(idle: boolean): void {
    this.#out.status(idle);
  }

  #protect(key: KeyState): void {
    const totals = this.keyed?.totals ?? { timers: 0 };
    const { count } = key;
    const { timers } = totals;
    key.undo = this.#undo;
    if (key.history !== undefined) this.#undo.note(key.history.mark());
    // A wake time that stays too early does no harm, so the wheels are left as they are.
    this.#undo.note(() => {
      key.count = count;
      totals.timers = timers;
    });
  }

  #emit(tag: string | undefined, value: unknown, timestamp: number): void {
    // A value that the branches cannot copy must fail now, within the call.
    const own = this.#out.copies(tag) ? copy(value) : this.#shared ? copyIfStorable(value) : value;
    this.#held.push({ tag, value: own, timestamp });
    if (this.#depth === 0) this.#release();
  }

  #release(): void {
    const all = this.#held;
    this.#held = [];
    for (const held of all) {
      if (typeof held === 'function') held();
      else if (held.tag === undefined) this.#out.record(held.value, held.timestamp);
      else this.#out.side(held.tag, held.value, held.timestamp);
    }
  }
}

/** A class instance may pass along a chain, though it cannot be copied. */
export function copyIfStorable(value: unknown): unknown {
  try {
    return copy(value);
  } catch {
    return value;
  }
}

/** Makes each record that reaches `head` one attempt. */
export function guardHead<H extends Head>(head: H, guard: Guard | undefined): H {
  if (guard === undefined) return head;
  const record = head.record.bind(head);
  head.record = (side, value, timestamp, lane): void =>
    void guard.attempt(side === 0 ? 'record' : 'second input', value, () => record(side, value, timestamp, lane));
  return head;
}

/** Guards a sink or a shuffle, which leaves its input alone and writes nothing of a record that it refuses. */
export function guardOutput(output: Output, setbacks: Setbacks | undefined): Output {
  if (setbacks === undefined) return output;
  return {
    record(value, timestamp) {
      try {
        output.record(value, timestamp);
        setbacks.passed('record');
      } catch (error) {
        setbacks.failed('record', error, value);
      }
    },
    watermark: (time) => output.watermark(time),
    status: (idle) => output.status(idle),
  };
}
