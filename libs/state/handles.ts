/** The state that users' functions see. Values are copied in and out, so no one else can change what is stored. */

import type { AnyAggregate } from '../api/aggregate.js';
import type { AggregatingState, ListState, MapState, ValueState } from '../api/state-handles.js';
import { JobError } from '../errors/job-error.js';
import { copy } from '../values/copy.js';
import { type Key, keyId, keyOf } from '../values/key.js';
import { accumulate, resultOf } from './accumulators.js';
import type { Cell } from './cell.js';

class Handle {
  protected readonly cell: Cell;
  readonly #checkWritable: (() => void) | undefined;

  constructor(cell: Cell, checkWritable: (() => void) | undefined) {
    this.cell = cell;
    this.#checkWritable = checkWritable;
  }

  protected get writable(): Cell {
    this.#checkWritable?.();
    return this.cell;
  }

  clear(): void {
    this.writable.clear();
  }
}

class ValueHandle extends Handle implements ValueState<unknown> {
  value(): unknown {
    return copy(this.cell.read(undefined));
  }

  update(value: unknown): void {
    this.cell.write(undefined, copy(value));
  }
}

class ListHandle extends Handle implements ListState<unknown> {
  get(): unknown[] {
    const { cell } = this;
    const stored = cell.key.list(cell.name, undefined)?.toArray() ?? [];
    const live = stored.map((item) => cell.unstamp(item)).filter((value) => value !== undefined);
    if (cell.spec.renewOnRead) cell.renewList();
    return live.map(copy);
  }

  [Symbol.iterator](): Iterator<unknown> {
    return this.get()[Symbol.iterator]();
  }

  add(value: unknown): void {
    const { cell } = this;
    cell.key.append(cell.name, undefined, cell.stamp(defined(value)));
  }

  addAll(values: Iterable<unknown>): void {
    for (const value of values) this.add(value);
  }

  update(values: Iterable<unknown>): void {
    const replacement = [...values];
    this.clear();
    this.addAll(replacement);
  }
}

class MapHandle extends Handle implements MapState<Key, unknown> {
  get(key: Key): unknown {
    return copy(this.cell.read(keyId(key)));
  }

  contains(key: Key): boolean {
    return this.cell.read(keyId(key)) !== undefined;
  }

  isEmpty(): boolean {
    return !this.cell.holdsAny();
  }

  entries(): [Key, unknown][] {
    const { cell } = this;
    const entries: [Key, unknown][] = [];
    for (const id of cell.key.table(cell.name)?.ids() ?? []) {
      const value = cell.read(id);
      if (value !== undefined) entries.push([keyOf(id), copy(value)]);
    }
    return entries;
  }

  keys(): Key[] {
    return this.entries().map(([key]) => key);
  }

  values(): unknown[] {
    return this.entries().map(([, value]) => value);
  }

  [Symbol.iterator](): Iterator<[Key, unknown]> {
    return this.entries()[Symbol.iterator]();
  }

  put(key: Key, value: unknown): void {
    const cell = this.writable;
    const id = keyId(key);
    // An expired entry goes first, so that the order does not depend on when it was last swept.
    if (cell.spec.ttl !== undefined && cell.read(id) === undefined) cell.write(id, undefined);
    cell.write(id, defined(value));
  }

  putAll(entries: Iterable<readonly [Key, unknown]>): void {
    for (const [key, value] of entries) this.put(key, value);
  }

  remove(key: Key): void {
    this.writable.write(keyId(key), undefined);
  }
}

class AggregatingHandle extends Handle implements AggregatingState<unknown> {
  add(value: unknown): void {
    const aggregate = this.cell.spec.aggregate as AnyAggregate;
    this.cell.write(undefined, accumulate(aggregate, this.cell.lend(undefined), copy(value), this.cell.key.undo));
  }

  get(): unknown {
    const accumulator = this.cell.read(undefined);
    return accumulator === undefined ? undefined : resultOf(this.cell.spec.aggregate as AnyAggregate, accumulator);
  }
}

function defined(value: unknown): unknown {
  if (value === undefined)
    throw new JobError('List and map state cannot hold undefined. Store null, or remove the entry.');
  return copy(value);
}

const HANDLES = { value: ValueHandle, list: ListHandle, map: MapHandle, aggregating: AggregatingHandle };

export function handleFor(cell: Cell, checkWritable?: () => void): unknown {
  return new HANDLES[cell.spec.kind](cell, checkWritable);
}
