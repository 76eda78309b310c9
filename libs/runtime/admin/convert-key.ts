/** Rewrites what a key holds for code whose states have other names, or have gained or lost a TTL. */
import type { KeptState } from '../../plan/state-change.js';
import { Items } from '../../state/items.js';
import { type EntryId, KeyState } from '../../state/key-state.js';
import { Table } from '../../state/table.js';
import { Domain, TIMER_CELLS, type TimerTable } from '../../state/timer-table.js';

export interface Conversion {
  /** By stored name. Any other state is dropped. */
  readonly states: ReadonlyMap<string, KeptState>;
  /** By stored name, where it is known. */
  readonly ttls: Readonly<Record<string, number>> | undefined;
  /** What gains a TTL counts as written now. */
  readonly now: number;
}

const EXPIRY = TIMER_CELLS[Domain.expiry];
/** A state's name, and then its version and its window. */
const CELL = /^([^#@]+)((?:#\d+)?(@.*)?)$/s;

type Stamped = [value: unknown, writtenAt: number];

/** The result may hold nothing. */
export function convertKey(old: KeyState, isBroadcast: boolean, { states, ttls, now }: Conversion): KeyState {
  const key = new KeyState(old.id);
  let sweepAt = Infinity;
  old.forEach((held, cell) => {
    const [, name, rest, window] = CELL.exec(cell as string) ?? [];
    if (name === undefined) return cell === EXPIRY || fill(key, cell as string, undefined, held, (value) => value);
    const storedName = `${isBroadcast ? 'broadcast ' : window ? 'window ' : ''}state ${name}`;
    const kept = states.get(storedName);
    if (kept === undefined) return;
    const { ttl } = kept.spec;
    return fill(key, kept.name.replace(/.* /, '') + rest, undefined, held, (stored) => {
      const [value, writtenAt] = kept.hadTtl ? (stored as Stamped) : [stored, now];
      if (ttl === undefined)
        return kept.hadTtl && writtenAt + (ttls?.[storedName] ?? Infinity) <= now ? undefined : value;
      sweepAt = Math.min(sweepAt, writtenAt + ttl);
      return [value, writtenAt];
    });
  });
  if (sweepAt < Infinity) key.write(EXPIRY, sweepAt, true);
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
