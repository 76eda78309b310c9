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
import { beginSealed, seal, unseal, versionOf } from '../values/sealed.js';
import type { ValueReader } from '../values/value-reader.js';
import { ValueWriter } from '../values/value-writer.js';
import { Change, History } from './history.js';
import { Items } from './items.js';
import { type EntryId, KeyState, WRAPPER_DEPTH } from './key-state.js';
import { partRow, type Row } from './row.js';
import { Table } from './table.js';
import { type Domain, TIMER_CELLS, type TimerTable } from './timer-table.js';

const MAX_HEAD_BYTES = 2048;
const PART_BYTES = 64 * 1024;
const END_OF_CHANGES = 255;

const writer = new ValueWriter(PART_BYTES);

/** Appends the rows that bring the store up to date with `state`. */
export function writeKey(state: KeyState, head: string, rows: Row[]): void {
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
    writer.int8(change).value(cell);
    writer.value(id);
    writer.value(value, WRAPPER_DEPTH);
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
export function writeKeyElsewhere(state: KeyState, head: string, rows: Row[]): void {
  state.history = undefined;
  writeKey(state, head, rows);
}

type Put = (change: Change, cell: KeyId, id: EntryId, value: unknown) => void;

function describe(held: unknown, cell: KeyId, id: EntryId, put: Put): void {
  if (held instanceof Table) held.forEach((entry, entryId) => describe(entry, cell, entryId, put));
  else if (held instanceof Items) for (let i = 0; i < held.size; i++) put(Change.append, cell, id, held.at(i));
  else put(Change.write, cell, id, held);
}

function closeHead(state: KeyState): Buffer | null {
  const { history } = state;
  writer
    .int8(END_OF_CHANGES)
    .varint(history?.parts ?? 0)
    .varint(history?.changes ?? 0);
  for (let domain = 0; domain < TIMER_CELLS.length; domain++) writer.value(state.wake(domain as Domain));
  if (history !== undefined) writer.value(history.waste);
  return state.count === 0 ? null : seal(writer);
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
    // Version 1 did not count its waste, so such a key is written afresh when it next changes.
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
    for (let domain = 0; domain < TIMER_CELLS.length; domain++) {
      const timers = state.table(TIMER_CELLS[domain]) as TimerTable | undefined;
      if (timers !== undefined) timers.wake = this.#wakes[domain] as number | undefined;
    }
    state.changed = false;
    return state;
  }
}

/** How many further rows a head has. */
export function partsOf(head: Buffer): number {
  const reader = unseal(head, 'A state row');
  readChanges(reader);
  return reader.varint();
}

function readChanges(reader: ValueReader): unknown[] {
  const changes: unknown[] = [];
  for (let change = reader.uint8(); change !== END_OF_CHANGES; change = reader.uint8()) {
    changes.push(change, reader.value(), reader.value(), reader.value(WRAPPER_DEPTH));
  }
  return changes;
}

function replay(state: KeyState, changes: readonly unknown[]): void {
  for (let i = 0; i < changes.length; i += 4) {
    const cell = changes[i + 1] as string;
    const id = changes[i + 2] as EntryId;
    const value = changes[i + 3];
    if (changes[i] === Change.write) state.write(cell, id, value);
    else if (changes[i] === Change.append) state.append(cell, id, value);
    else if (changes[i] === Change.shift) state.shift(cell, id, value as number);
    else state.remove(cell, id);
  }
}
