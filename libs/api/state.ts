import { JobError } from '../errors/job-error.js';
import type { Key } from '../values/key.js';
import {
  type AggregateFunction,
  type AnyAggregate,
  checkAggregate,
  type ReduceFunction,
  reducer,
} from './aggregate.js';
import type { TimeDomain } from './assigners.js';
import { checkChoice, checkCount, checkFunction, checkName, checkOptions, handedOn, refuse } from './checks.js';
import { type Duration, toMillis } from './duration.js';
import type { AggregatingState, ListState, MapState, ValueState } from './state-handles.js';

/** Options of every kind of state. `Stored` is a value, a list item, a map's value or an accumulator. */
export interface StateOptions<Stored> {
  /** Each value, list item or map entry expires this long after it was written. */
  ttl?: Duration;
  /** The clock of `ttl`. With `'event'`, that is the time of the record or timer in hand. The default is `'processing'`. */
  timeDomain?: TimeDomain;
  /** Reading an entry also renews its `ttl`, as Flink's `OnReadAndWrite` does. */
  renewOnRead?: boolean;
  /** Raise it, from 1, when the shape of what is stored changes. */
  version?: number;
  /** Turns what an earlier `version` stored into today's shape, when its key is next used. */
  migrate?: (stored: unknown, version: number) => Stored;
  /** Its earlier name, so that a rename keeps what it holds. */
  formerly?: string;
}

/** Declares a piece of state. The function's context holds a `Handle` under the same name. */
export interface StateDescriptor<Handle> {
  /** @internal */
  readonly spec: StateSpec;
  /** For the compiler only. */
  readonly '~handle'?: Handle;
}

export interface StateSpec {
  readonly kind: 'value' | 'list' | 'map' | 'aggregating';
  readonly ttl: number | undefined;
  readonly timeDomain?: TimeDomain;
  readonly renewOnRead: boolean;
  readonly version: number;
  readonly migrate: ((stored: unknown, version: number) => unknown) | undefined;
  readonly aggregate: AnyAggregate | undefined;
  readonly formerly?: string;
}

export type StateSpecs = Readonly<Record<string, StateSpec>>;
/** The states that a function declares, by name. */
export type StateDescriptors = Readonly<Record<string, StateDescriptor<unknown>>>;
/** The states of a function that declares none. */
export type NoState = Record<never, never>;
/** What the context holds for each declared state. */
export type Handles<S> = { readonly [Name in keyof S]: S[Name] extends StateDescriptor<infer Handle> ? Handle : never };

/** Declares one value for each key. */
export function valueState<T>(options: StateOptions<T> = {}): StateDescriptor<ValueState<T>> {
  return declare('value', options);
}

/** Declares a list for each key. */
export function listState<T>(options: StateOptions<T> = {}): StateDescriptor<ListState<T>> {
  return declare('list', options);
}

/** Declares a map for each key, or a piece of broadcast state. */
export function mapState<K extends Key, V>(options: StateOptions<V> = {}): StateDescriptor<MapState<K, V>> {
  return declare('map', options);
}

/** Declares one value for each key, into which `reduce` folds what is added. */
export function reducingState<T>(
  reduce: ReduceFunction<T>,
  options: StateOptions<T> = {},
): StateDescriptor<AggregatingState<T>> {
  return declare('aggregating', options, reducer('reducingState', reduce));
}

/** Declares an accumulator for each key. */
export function aggregatingState<In, Acc, Result = Acc>(
  aggregate: AggregateFunction<In, Acc, Result>,
  options: StateOptions<Acc> = {},
): StateDescriptor<AggregatingState<In, Result>> {
  return declare('aggregating', options, checkAggregate('aggregatingState', aggregate));
}

function declare<H>(
  kind: StateSpec['kind'],
  options: StateOptions<unknown>,
  aggregate?: AnyAggregate,
): StateDescriptor<H> {
  checkOptions(`${kind}State`, options, ['ttl', 'timeDomain', 'renewOnRead', 'version', 'migrate', 'formerly']);
  const { migrate, formerly } = options;
  if (formerly !== undefined) checkName('what a state was formerly', formerly);
  const ttl = options.ttl === undefined ? undefined : toMillis('ttl', options.ttl, 1);
  const version = checkCount('The version of state', options.version ?? 1);
  if (version > 1) checkFunction(`migrate, for state of version ${version},`, options.migrate);
  const timeDomain = checkChoice<TimeDomain>('timeDomain of state', options.timeDomain ?? 'processing', [
    'event',
    'processing',
  ]);
  if (options.renewOnRead && ttl === undefined) throw new JobError('renewOnRead needs a ttl.');
  if (options.timeDomain && ttl === undefined) throw new JobError('timeDomain needs a ttl.');
  return {
    spec: { kind, ttl, timeDomain, renewOnRead: options.renewOnRead === true, version, migrate, aggregate, formerly },
  };
}

/** @internal `noTtl` names a kind of state that is not swept by key. */
export function stateSpecs(operator: string, descriptors: StateDescriptors = {}, noTtl?: string): StateSpecs {
  const formerNames = new Set<string>();
  const entries = Object.entries(descriptors).map(([name, descriptor]): [string, StateSpec] => {
    const what = `State ${checkName(`state in ${operator}`, name)} of ${operator}`;
    if (descriptor?.spec === undefined) refuse(what, 'made by valueState(), listState() or the like', descriptor);
    if (noTtl !== undefined && descriptor.spec.ttl !== undefined) {
      throw new JobError(`${what} is ${noTtl}, which cannot have a ttl.`);
    }
    const { formerly } = descriptor.spec;
    if (formerly !== undefined && formerNames.size === formerNames.add(formerly).size)
      throw new JobError(`Two states of ${operator} cannot both have been ${formerly}.`);
    if (formerly !== undefined && formerly !== name && descriptors[formerly]?.spec?.formerly !== undefined)
      throw handedOn(`State ${name} of ${operator}`, formerly);
    return [name, descriptor.spec];
  });
  return Object.fromEntries(entries);
}
