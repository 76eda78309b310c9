import type { StateSpec } from '../api/state.js';
import { synchronous } from '../errors/user-results.js';
import type { Clock } from '../time/clock.js';
import { copy } from '../values/copy.js';
import type { EntryId, KeyState } from './key-state.js';
import type { StateScope } from './keyed-state.js';

type Stamped = [value: unknown, writtenAt: number];

/** One declared state within the current key. It adds versions and TTL to the bare cells of `KeyState`. */
export class Cell {
  readonly spec: StateSpec;
  /** Such a clock can go back from one record to the next, so what has expired for one may be there for another. */
  readonly inEventTime: boolean;
  readonly #scope: StateScope;
  readonly #clock: Pick<Clock, 'now'>;
  readonly #declared: string;
  #suffix = '';
  /** The cell's name in `KeyState`. */
  name: string;

  constructor(name: string, spec: StateSpec, scope: StateScope, clock: Pick<Clock, 'now'>) {
    this.spec = spec;
    this.inEventTime = spec.timeDomain === 'event';
    this.#scope = scope;
    this.#clock = clock;
    this.#declared = name;
    this.name = this.#nameAt(spec.version);
  }

  /** Makes this the state of one window. */
  narrowTo(window: string | number): void {
    this.#suffix = `@${window}`;
    this.name = this.#nameAt(this.spec.version);
  }

  /** The current key, with anything that an older version stored brought up to date. */
  get key(): KeyState {
    const key = this.#scope.current;
    for (let version = this.spec.version - 1; version >= 1; version--) this.#migrate(key, version);
    return key;
  }

  /** What to store for a value that the caller no longer holds. It lasts at least as long as the one that it `replaces`. */
  stamp(value: unknown, replaces?: unknown): unknown {
    if (this.spec.ttl === undefined || value === undefined) return value;
    const now = Math.max(this.#clock.now(), (replaces as Stamped | undefined)?.[1] ?? -Infinity);
    this.#scope.expireAt(now + this.spec.ttl, this.inEventTime);
    return [value, now];
  }

  /** The value in what was stored, or undefined if it has expired. */
  unstamp(stored: unknown): unknown {
    if (this.spec.ttl === undefined || stored === undefined) return stored;
    return this.#expiry(stored) > this.#clock.now() ? (stored as Stamped)[0] : undefined;
  }

  /** The stored value itself, not a copy. */
  read(id: EntryId): unknown {
    const value = this.unstamp(this.key.read(this.name, id));
    if (this.spec.renewOnRead && value !== undefined) this.write(id, value);
    return value;
  }

  /** The same for a value that the caller may change, and will write back. */
  lend(id: EntryId): unknown {
    return this.unstamp(this.key.lend(this.name, id));
  }

  write(id: EntryId, value: unknown): void {
    const { key, name } = this;
    key.write(name, id, this.stamp(value, this.inEventTime ? key.read(name, id) : undefined));
  }

  /** Gives the items of a list that have not expired a new start. */
  renewList(): void {
    const { key, name } = this;
    const items = key.list(name, undefined)?.toArray() ?? [];
    this.clear();
    for (const item of items) {
      const value = this.unstamp(item);
      if (value !== undefined) key.append(name, undefined, this.stamp(value, item));
      else if (this.inEventTime) key.append(name, undefined, item);
    }
  }

  clear(): void {
    this.key.remove(this.name, undefined);
  }

  /** Whether the current key holds anything here that has not expired. */
  holdsAny(): boolean {
    const { key, name } = this;
    if (this.spec.ttl === undefined || key.get(name) === undefined) return key.get(name) !== undefined;
    const isLive = (stored: unknown): boolean => this.unstamp(stored) !== undefined;
    const items = this.spec.kind === 'list' ? key.list(name, undefined) : undefined;
    if (this.inEventTime)
      return (items?.toArray() ?? this.#ids(key, name).map((id) => key.read(name, id))).some(isLive);
    if (this.spec.kind !== 'map') return isLive(items ? items.at(items.size - 1) : key.get(name));
    // What has expired is removed on the way, so no entry is passed twice.
    for (let table = key.table(name); table !== undefined; table = key.table(name)) {
      if (isLive(table.get(table.first()))) return true;
      key.remove(name, table.first());
    }
    return false;
  }

  /** Removes what has expired, and returns when the next entry will. */
  sweep(now: number): number {
    const { key, name } = this;
    if (this.spec.kind === 'list') {
      const items = key.list(name, undefined)?.toArray() ?? [];
      const live = items.findIndex((item) => this.#expiry(item) > now);
      key.shift(name, undefined, live < 0 ? items.length : live);
      return live < 0 ? Infinity : this.#expiry(items[live]);
    }
    let next = Infinity;
    for (const id of this.#ids(key, name)) {
      const expiry = this.#expiry(key.read(name, id));
      if (expiry <= now) key.remove(name, id);
      else next = Math.min(next, expiry);
    }
    return next;
  }

  #expiry(stored: unknown): number {
    return (stored as Stamped)[1] + (this.spec.ttl as number);
  }

  #ids(key: KeyState, name: string): EntryId[] {
    if (key.get(name) === undefined) return [];
    return this.spec.kind === 'map' ? (key.table(name)?.ids() ?? []) : [undefined];
  }

  #nameAt(version: number): string {
    return (version === 1 ? this.#declared : `${this.#declared}#${version}`) + this.#suffix;
  }

  #migrate(key: KeyState, version: number): void {
    const old = this.#nameAt(version);
    if (key.get(old) === undefined) return;
    const migrated = (value: unknown): unknown => copy(synchronous(this.spec.migrate?.(copy(value), version)));
    const convert = (stored: unknown): unknown =>
      this.spec.ttl === undefined ? migrated(stored) : [migrated((stored as Stamped)[0]), (stored as Stamped)[1]];
    const isLive = (stored: unknown): boolean =>
      this.spec.ttl === undefined || this.inEventTime || this.unstamp(stored) !== undefined;
    if (this.spec.kind === 'list') {
      for (const item of key.list(old, undefined)?.toArray() ?? [])
        if (isLive(item)) key.append(this.name, undefined, convert(item));
    } else {
      for (const id of this.#ids(key, old))
        if (isLive(key.read(old, id))) key.write(this.name, id, convert(key.read(old, id)));
    }
    key.remove(old, undefined);
  }
}
