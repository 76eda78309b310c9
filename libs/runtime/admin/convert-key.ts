/** Rewrites what a key holds for code whose states have other names, or have gained or lost a TTL. */

import type { KeptState } from '../../plan/state-change.js';
import { Items } from '../../state/items.js';
import { type EntryId, KeyState } from '../../state/key-state.js';
import { Table } from '../../state/table.js';
import { Domain, SWEEP, sweepTime, TIMER_CELLS, type TimerTable } from '../../state/timer-table.js';

export interface Conversion {
  /** By stored name. Any other state is dropped. */
  readonly states: ReadonlyMap<string, KeptState>;
  /** By stored name, where it is known. */
  readonly ttls: Readonly<Record<string, number>> | undefined;
  /** What gains a TTL counts as written now. Event time is undefined if it has not begun, and then nothing expires by it. */
  readonly now: { readonly processing: number; readonly event: number | undefined };
}

const [EVENT, EXPIRY] = [TIMER_CELLS[Domain.event], TIMER_CELLS[Domain.expiry]];
/** A state's name, and then its version and its window. */
const CELL = /^([^#@]+)((?:#\d+)?(@.*)?)$/s;

type Stamped = [value: unknown, writtenAt: number];

/** The result may hold nothing. */
export function convertKey(old: KeyState, isBroadcast: boolean, { states, ttls, now }: Conversion): KeyState {
  const key = new KeyState(old.id);
  const sweepAt = { processing: Infinity, event: Infinity };
  old.forEach((held, cell) => {
    const [, name, rest, window] = CELL.exec(cell as string) ?? [];
    if (name === undefined)
      return (
        cell === EXPIRY ||
        cell === SWEEP ||
        fill(key, cell as string, undefined, held, (value) => (value === SWEEP && cell === EVENT ? undefined : value))
      );
    const storedName = `${isBroadcast ? 'broadcast ' : window ? 'window ' : ''}state ${name}`;
    const kept = states.get(storedName);
    if (kept === undefined) return;
    const { hadTtl, spec } = kept;
    const { ttl, timeDomain = 'processing' } = spec;
    return fill(key, kept.name.replace(/.* /, '') + rest, undefined, held, (stored) => {
      const [value, wasWritten] = hadTtl ? (stored as Stamped) : [stored, 0];
      const sameClock = ttl !== undefined && hadTtl === timeDomain;
      if (hadTtl && !sameClock && wasWritten + (ttls?.[storedName] ?? Infinity) <= (now[hadTtl] ?? -Infinity))
        return undefined;
      if (ttl === undefined) return value;
      const writtenAt = sameClock ? wasWritten : (now[timeDomain] ?? Number.MAX_SAFE_INTEGER);
      sweepAt[timeDomain] = Math.min(sweepAt[timeDomain], writtenAt + ttl);
      return [value, writtenAt];
    });
  });
  if (sweepAt.processing < Infinity) key.write(EXPIRY, sweepAt.processing, true);
  if (sweepAt.event < Infinity) {
    key.write(SWEEP, undefined, sweepTime(sweepAt.event));
    key.write(EVENT, sweepTime(sweepAt.event), SWEEP);
  }
  for (const cell of TIMER_CELLS) {
    const timers = key.table(cell) as TimerTable | undefined;
    if (timers !== undefined) timers.wake = timers.earliest();
  }
  return key;
}

/** What `convert` makes undefined is left out. */
function fill(key: KeyState, cell: string, id: EntryId, held: unknown, convert: (stored: unknown) => unknown): void {
  if (held instanceof Table) held.forEach((entry, entryId) => fill(key, cell, entryId, entry, convert));
  else if (!(held instanceof Items)) key.write(cell, id, convert(held));
  else {
    for (const item of held.toArray()) {
      const converted = convert(item);
      if (converted !== undefined || item === undefined) key.append(cell, id, converted);
    }
  }
}
