/** One value for each key. Values are copied in and out, so only `update` changes what is stored. */
export interface ValueState<T> {
  /** The value, or undefined if there is none. */
  value(): T | undefined;
  update(value: T): void;
  clear(): void;
}

/** A list for each key, in the order of adding. */
export interface ListState<T> extends Iterable<T> {
  get(): T[];
  add(value: T): void;
  addAll(values: Iterable<T>): void;
  /** Replaces the whole list. */
  update(values: Iterable<T>): void;
  clear(): void;
}

/** The reading half of `MapState`, which is how the data side sees broadcast state. */
export interface ReadonlyMapState<K, V> extends Iterable<[K, V]> {
  get(key: K): V | undefined;
  contains(key: K): boolean;
  isEmpty(): boolean;
  /** In the order in which the keys were first put. */
  entries(): [K, V][];
  keys(): K[];
  values(): V[];
}

/** A map for each key. */
export interface MapState<K, V> extends ReadonlyMapState<K, V> {
  put(key: K, value: V): void;
  putAll(entries: Iterable<readonly [K, V]>): void;
  remove(key: K): void;
  clear(): void;
}

/** An accumulator for each key. Reducing state is the case where `In` and `Result` are the same. */
export interface AggregatingState<In, Result = In> {
  add(value: In): void;
  /** The result so far, or undefined if nothing has been added. */
  get(): Result | undefined;
  clear(): void;
}
