/** One value for each key. Values are copied in and out, so only `update` changes what is stored. */
export interface ValueState<T> {
  /** The value, or undefined if there is none. */
  value(): T | undefined;
  /** Replaces the value. */
  update(value: T): void;
  /** Removes all that this state holds. */
  clear(): void;
}

/** A list for each key, in the order of adding. */
export interface ListState<T> extends Iterable<T> {
  /** A copy of the whole list. */
  get(): T[];
  /** Appends a value. */
  add(value: T): void;
  /** Appends each of the values. */
  addAll(values: Iterable<T>): void;
  /** Replaces the whole list. */
  update(values: Iterable<T>): void;
  /** Removes all that this state holds. */
  clear(): void;
}

/** The reading half of `MapState`, which is how the data side sees broadcast state. */
export interface ReadonlyMapState<K, V> extends Iterable<[K, V]> {
  /** A copy of the value, or undefined if there is none. */
  get(key: K): V | undefined;
  /** Whether `key` has a value. */
  contains(key: K): boolean;
  /** Whether there are no entries. */
  isEmpty(): boolean;
  /** In the order in which the keys were first put. */
  entries(): [K, V][];
  /** In the order of `entries`. */
  keys(): K[];
  /** In the order of `entries`. */
  values(): V[];
}

/** A map for each key. */
export interface MapState<K, V> extends ReadonlyMapState<K, V> {
  /** Sets the value of `key`. */
  put(key: K, value: V): void;
  /** Sets each of the entries. */
  putAll(entries: Iterable<readonly [K, V]>): void;
  /** Removes the entry, if there is one. */
  remove(key: K): void;
  /** Removes all that this state holds. */
  clear(): void;
}

/** An accumulator for each key. Reducing state is the case where `In` and `Result` are the same. */
export interface AggregatingState<In, Result = In> {
  /** Folds a value into the accumulator. */
  add(value: In): void;
  /** The result so far, or undefined if nothing has been added. */
  get(): Result | undefined;
  /** Removes all that this state holds. */
  clear(): void;
}
