/**
 * A key is stored as the list of changes that builds it. A small key is one head row, written whole.
 * A large key has its older changes in numbered part rows, and a commit adds only the new ones, so it
 * costs what changed. Its `History` decides when that has grown enough to write the key afresh.
 *
 * A part is a list of changes. A head is the same, followed by the counts of parts and of their changes, the wake
 * times and, from version 2 in a key with parts, the bytes of waste.
 */

import type { KeyId } from '../values/key.js';
import { MAX_VALUE_BYTES, tooLarge } from '../values/limits.js';
import { beginSealed, FORMAT_VERSION, seal, unseal, versionOf } from '../values/sealed.js';
import type { ValueReader } from '../values/value-reader.js';
import { ValueWriter } from '../values/value-writer.js';
import { Change, History } from './history.js';
import { Items } from './items.js';
import { type EntryId, KeyState, WRAPPER_DEPTH } from './key-state.js';
import { partRow, type RowSink } from './row.js';
import { Table } from './table.js';
import { type Domain, TIMER_CELLS, type TimerTable } from './timer-table.js';

const MAX_HEAD_BYTES = 2048;
const PART_BYTES = 64 * 1024;
const END_OF_CHANGES = 255;

const writer = new ValueWriter(PART_BYTES);

/** Appends the rows that bring the store up to date with `state`. */
export function writeKey(state: KeyState, head: string, rows: RowSink): void {
  const storedParts = state.history?.parts ?? 0;
  if (state.count === 0 || !state.history?.current) state.history = undefined;
  const journal = state.history?.journal;
  let changes = 0;

  const closePart = (): void => {
    if (writer.length > MAX_VALUE_BYTES) throw tooLarge(`A value in the state of row ${head}`, writer.length);
    const value = seal(writer.int8(END_OF_CHANGES));
    state.history ??= new History();
    rows.push({ id: partRow(head, state.history.parts), value });
    state.history.addPart(value.length, changes);
    changes = 0;
    beginSealed(writer);
  };
  const put = (change: Change, cell: unknown, id: unknown, value: unknown): void => {
    writeChange(writer, change, cell, id, value);
    changes++;
    if (writer.length > PART_BYTES) closePart();
  };

  beginSealed(writer);
  if (journal === undefined) {
    state.forEach((held, cell) => describe(held, cell, undefined, put));
  } else {
    for (let i = 0; i < journal.length; i += 4)
      put(journal[i] as Change, journal[i + 1], journal[i + 2], journal[i + 3]);
  }
  // The head's changes are written again by the next commit, so they must be the whole key or the whole journal.
  const headHoldsAll = state.history === undefined || changes * 4 === journal?.length;
  if (changes > 0 && (!headHoldsAll || writer.length > MAX_HEAD_BYTES)) closePart();
  if (changes === 0) state.history?.clearJournal();
  for (let part = state.history?.parts ?? 0; part < storedParts; part++)
    rows.push({ id: partRow(head, part), value: null });

  const value = closeHead(state);
  if (value !== null || state.stored) rows.push({ id: head, value });
  state.headBytes = value?.length ?? 0;
}

/** The same for a store that has none of its rows yet. */
export function writeKeyElsewhere(state: KeyState, head: string, rows: RowSink): void {
  state.history = undefined;
  writeKey(state, head, rows);
}

type Put = (change: Change, cell: KeyId, id: EntryId, value: unknown) => void;

function describe(held: unknown, cell: KeyId, id: EntryId, put: Put): void {
  if (held instanceof Table) held.forEach((entry, entryId) => describe(entry, cell, entryId, put));
  else if (held instanceof Items) for (let i = 0; i < held.size; i++) put(Change.append, cell, id, held.at(i));
  else put(Change.write, cell, id, held);
}

function writeChange(to: ValueWriter, change: Change, cell: unknown, id: unknown, value: unknown): void {
  to.int8(change).value(cell);
  to.value(id);
  to.value(value, WRAPPER_DEPTH);
}

function endHead(state: KeyState, to: ValueWriter): void {
  const { history } = state;
  to.int8(END_OF_CHANGES)
    .varint(history?.parts ?? 0)
    .varint(history?.changes ?? 0);
  for (let domain = 0; domain < TIMER_CELLS.length; domain++) to.value(state.wake(domain as Domain));
  if (history !== undefined) to.value(history.waste);
}

function closeHead(state: KeyState): Buffer | null {
  endHead(state, writer);
  return state.count === 0 ? null : seal(writer);
}

/** Writes a key that has no history as a head row, less its checksum. False leaves it, and any error, to `writeKey`. */
export function writeSmallKey(state: KeyState, to: ValueWriter): boolean {
  const start = to.length;
  const put: Put = (change, cell, id, value) => writeChange(to, change, cell, id, value);
  to.int8(FORMAT_VERSION);
  try {
    state.forEach((held, cell) => describe(held, cell, undefined, put));
  } catch {
    return false;
  }
  endHead(state, to);
  return to.length - start <= MAX_HEAD_BYTES;
}

/** Fills an empty `state` from a head row that has no parts. */
export function readSmallKey(reader: ValueReader, state: KeyState): void {
  reader.skip(1);
  for (let change = reader.uint8(); change !== END_OF_CHANGES; change = reader.uint8())
    redo(state, change, reader.name(), reader.value(), reader.value(WRAPPER_DEPTH));
  reader.skip(2);
  for (let domain = 0; domain < TIMER_CELLS.length; domain++) setWake(state, domain, reader.value());
  state.changed = false;
}

export function wakeOfSmallKey(reader: ValueReader, domain: Domain): number | undefined {
  reader.skip(1);
  passChanges(reader).skip(2);
  for (let left = domain; left > 0; left--) reader.pass();
  return reader.value() as number | undefined;
}

/** A head row that has been read, and that needs `parts` further rows to become a key's state. */
export class StoredKey {
  readonly parts: number;
  readonly #state: KeyState;
  readonly #changes: unknown[];
  readonly #wakes: unknown[];
  readonly #history: History | undefined;

  constructor(id: KeyId, head: Buffer) {
    const reader = unseal(head, 'A state row');
    this.#changes = readChanges(reader);
    this.#state = new KeyState(id);
    this.#state.headBytes = head.length;
    this.parts = reader.varint();
    const changes = reader.varint();
    this.#wakes = [reader.value(), reader.value(), reader.value()];
    if (this.parts === 0) return;
    // Version 1 does not count its waste, so such a key is written afresh when it next changes.
    const waste = versionOf(head) === 1 ? Infinity : (reader.value() as number);
    this.#history = new History({ changes, waste }, this.#changes);
  }

  /** Call with each part in order. */
  addPart(part: Buffer): void {
    this.#history?.addPart(part.length);
    replay(this.#state, readChanges(unseal(part, 'A state row')));
  }

  finish(): KeyState {
    const state = this.#state;
    replay(state, this.#changes);
    state.history = this.#history;
    for (const [domain, wake] of this.#wakes.entries()) setWake(state, domain, wake);
    state.changed = false;
    return state;
  }
}

/** How many further rows a head has. */
export function partsOf(head: Buffer): number {
  return passChanges(unseal(head, 'A state row')).varint();
}

function passChanges(reader: ValueReader): ValueReader {
  while (reader.uint8() !== END_OF_CHANGES) {
    reader.pass();
    reader.pass();
    reader.pass(WRAPPER_DEPTH);
  }
  return reader;
}

function readChanges(reader: ValueReader): unknown[] {
  const changes: unknown[] = [];
  for (let change = reader.uint8(); change !== END_OF_CHANGES; change = reader.uint8()) {
    changes.push(change, reader.name(), reader.value(), reader.value(WRAPPER_DEPTH));
  }
  return changes;
}

function replay(state: KeyState, changes: readonly unknown[]): void {
  for (let i = 0; i < changes.length; i += 4) redo(state, changes[i], changes[i + 1], changes[i + 2], changes[i + 3]);
}

function redo(state: KeyState, change: unknown, cell: unknown, id: unknown, value: unknown): void {
  if (change === Change.write) state.write(cell as string, id as EntryId, value);
  else if (change === Change.append) state.append(cell as string, id as EntryId, value);
  else if (change === Change.shift) state.shift(cell as string, id as EntryId, value as number);
  else state.remove(cell as string, id as EntryId);
}

function setWake(state: KeyState, domain: number, wake: unknown): void {
  const timers = wake === undefined ? undefined : (state.table(TIMER_CELLS[domain]) as TimerTable | undefined);
  if (timers !== undefined) timers.wake = wake as number;
}
