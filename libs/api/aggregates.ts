/** The aggregates that most jobs need. As in SQL, those that take a field pass over a null or undefined one. */
import { synchronous } from '../errors/user-results.js';
import { copy } from '../values/copy.js';
import { type Key, type KeyId, keyId } from '../values/key.js';
import { type AggregateFunction, type AnyAggregate, accumulator, checkAggregate } from './aggregate.js';
import { labelled, labelOf, OWN } from './built-in.js';
import { checkFunction, refuse } from './checks.js';
import { addExactly, type ExactSum, roundedSum } from './exact-sum.js';

/** What has an order. */
type Comparable = number | bigint | string | Date;
/** A field that a record may lack. */
type Maybe<T> = T | null | undefined;
/** The result is undefined only if the field can be missing. */
type Found<Field, Result> = Result | (Field extends null | undefined ? undefined : never);

type Select = (value: unknown) => unknown;

/** `aggregate` works on the field, and is not called for a record that lacks it. */
function ofField<Field, Acc>(
  label: string,
  select: unknown,
  check: (field: unknown) => Field,
  aggregate: Omit<AggregateFunction<Field, Acc, unknown>, 'add' | 'remove'> & {
    add(held: Acc, field: Field, value: unknown): Acc;
    remove?(held: Acc, field: Field): Acc;
  },
): never {
  const of = checkFunction(`The argument of ${label}`, select as Select);
  const withField =
    (step: typeof aggregate.add) =>
    (held: Acc, value: unknown): Acc => {
      const field = synchronous(of(value));
      return field === undefined || field === null ? held : step(held, check(field), value);
    };
  const add = labelled(`${label}()`, withField(aggregate.add));
  return { ...aggregate, add, ...(aggregate.remove && { remove: withField(aggregate.remove) }) } as never;
}

function finite(field: unknown): number {
  return Number.isFinite(field) ? (field as number) : refuse('What is added up', 'a finite number', field);
}

function comparable(field: unknown): Comparable {
  if (typeof field === 'string' || typeof field === 'bigint') return field;
  // Which of 0 and -0 came first must not show.
  if (typeof field === 'number' && !Number.isNaN(field)) return field + 0;
  if ((field as Date).getTime?.() > -Infinity) return new Date(field as Date);
  return refuse('What is compared', 'a number, a BigInt, a string or a Date', field);
}

/**
 * Adds up a field. The result is the number nearest to the exact sum, in whatever order the records come.
 *
 * @example
 * const revenue = sum((order: { amount: number }) => order.amount);
 */
export function sum<In>(select: (value: In) => Maybe<number>): AggregateFunction<In, unknown, number>;
/** Adds up a field of BigInts. */
export function sum<In>(select: (value: In) => bigint): AggregateFunction<In, unknown, bigint>;
/** The same where the field may be missing. Until there is one, the result is the number 0. */
export function sum<In>(select: (value: In) => Maybe<bigint>): AggregateFunction<In, unknown, bigint | 0>;
export function sum(select: Select): AnyAggregate {
  const plus = (held: ExactSum | bigint, field: number | bigint): ExactSum | bigint => {
    if (typeof field === 'number' && typeof held !== 'bigint') return addExactly(held, field);
    if (typeof field === 'bigint' && (typeof held === 'bigint' || held.length === 0))
      return (typeof held === 'bigint' ? held : 0n) + field;
    return refuse('What is added up', 'all numbers or all BigInts', field);
  };
  return ofField<number | bigint, ExactSum | bigint>(
    'sum',
    select,
    (field) => (typeof field === 'bigint' ? field : finite(field)),
    {
      create: () => [],
      add: plus,
      remove: (held, field) => plus(held, -field),
      merge: (a, b) => (typeof b === 'bigint' ? plus(a, b) : b.reduce<ExactSum | bigint>(plus, a)),
      getResult: (held) => (typeof held === 'bigint' ? held : roundedSum(held)),
      orderFree: true,
    },
  );
}

/** The mean of a field. */
export function average<In, Field extends Maybe<number>>(
  select: (value: In) => Field,
): AggregateFunction<In, unknown, Found<Field, number>> {
  return ofField<number, [ExactSum, number]>('average', select, finite, {
    create: () => [[], 0],
    add: ([total, n], field) => [addExactly(total, field), n + 1],
    remove: ([total, n], field) => [addExactly(total, -field), n - 1],
    merge: (a, b) => [b[0].reduce(addExactly, a[0]), a[1] + b[1]],
    getResult: ([total, n]) => (n === 0 ? undefined : roundedSum(total) / n),
    orderFree: true,
  });
}

type Best = [field: Comparable, record?: unknown] | null;

/** With the record, which of several equal ones came first matters. */
function best(
  label: string,
  select: unknown,
  beats: (a: Comparable, b: Comparable) => boolean,
  keepsRecord: boolean,
): never {
  return ofField<Comparable, Best>(label, select, comparable, {
    create: () => null,
    add: (held, field, value) =>
      held !== null && !beats(field, held[0]) ? held : keepsRecord ? [field, value] : [field],
    merge: (a, b) => (a === null || (b !== null && beats(b[0], a[0])) ? b : a),
    getResult: (held) => held?.[keepsRecord ? 1 : 0],
    orderFree: !keepsRecord,
  });
}

/** The lowest value of a field. */
export function min<In, Field extends Maybe<Comparable>>(
  select: (value: In) => Field,
): AggregateFunction<In, unknown, NoInfer<Found<Field, NonNullable<Field>>>> {
  return best('min', select, (a, b) => a < b, false);
}

/** The highest value of a field. */
export function max<In, Field extends Maybe<Comparable>>(
  select: (value: In) => Field,
): AggregateFunction<In, unknown, NoInfer<Found<Field, NonNullable<Field>>>> {
  return best('max', select, (a, b) => a > b, false);
}

/** The record with the lowest value of a field; of several, the first. */
export function minBy<In, Field extends Maybe<Comparable>>(
  select: (value: In) => Field,
): AggregateFunction<In, unknown, NoInfer<Found<Field, In>>> {
  return best('minBy', select, (a, b) => a < b, true);
}

/** The record with the highest value of a field; of several, the first. */
export function maxBy<In, Field extends Maybe<Comparable>>(
  select: (value: In) => Field,
): AggregateFunction<In, unknown, NoInfer<Found<Field, In>>> {
  return best('maxBy', select, (a, b) => a > b, true);
}

function picked(label: string, select: unknown, pick: (earlier: unknown, later: unknown) => unknown): never {
  return ofField<unknown, unknown>(label, select, (field) => field, {
    create: () => null,
    add: pick,
    merge: pick,
    getResult: (held) => held ?? undefined,
  });
}

/** The record that arrived first, or that field of it. For the earliest in event time, use `minBy`. */
export function first<In, Field = In>(
  select: (value: In) => Field = itself,
): AggregateFunction<In, unknown, NoInfer<Found<Field, NonNullable<Field>>>> {
  return picked('first', select, (earlier, later) => earlier ?? later);
}

/** The record that arrived last, or that field of it. For the latest in event time, use `maxBy`. */
export function last<In, Field = In>(
  select: (value: In) => Field = itself,
): AggregateFunction<In, unknown, NoInfer<Found<Field, NonNullable<Field>>>> {
  return picked('last', select, (earlier, later) => later ?? earlier);
}

function itself(value: unknown): never {
  return value as never;
}

/** How many different values a field has. It is exact, and so keeps each of them. */
export function countDistinct<In>(select: (value: In) => Maybe<Key>): AggregateFunction<In, unknown, number> {
  return ofField<KeyId, Set<KeyId>>('countDistinct', select, keyId, {
    create: () => new Set(),
    add: (seen, id) => seen.add(id),
    merge(a, b) {
      for (const id of b) a.add(id);
      return a;
    },
    getResult: (seen) => seen.size,
    orderFree: true,
  });
}

/**
 * Takes several aggregates at once, and gives a record with the result of each.
 *
 * @example
 * const totals = combine({ orders: count(), revenue: sum((order: { amount: number }) => order.amount) });
 */
export function combine<In, Parts extends Record<string, AggregateFunction<In, unknown, unknown>>>(
  parts: Parts & Record<string, AggregateFunction<In, unknown, unknown>>,
): AggregateFunction<In, unknown, { [Name in keyof Parts]: ResultOf<Parts[Name]> }> {
  const names = Object.keys(parts ?? {});
  if (names.length === 0) refuse('The argument of combine', 'an object of aggregates', parts);
  // What is stored does not depend on the order of the code.
  const sorted = names.toSorted();
  const all = sorted.map((name) => checkAggregate(`${name} in combine`, parts[name] as AnyAggregate));
  const places = names.map((name) => sorted.indexOf(name));
  const each =
    (step: 'add' | 'remove') =>
    (held: unknown[], value: unknown): unknown[] => {
      for (let at = 0; at < all.length; at++)
        held[at] = accumulator(all[at][step]?.(held[at], isOwn[at] ? copy(value) : value));
      return held;
    };
  const isOwn = all.map(({ add }) => labelOf(add).includes(OWN));
  const combined: AggregateFunction<unknown, unknown[], unknown> = {
    create: () => all.map((part) => synchronous(part.create())),
    add: labelled(`combine(${sorted.map((name, at) => `${name}: ${labelOf(all[at].add)}`).join(', ')})`, each('add')),
    ...(all.every(({ remove }) => remove) && { remove: each('remove') }),
    ...(all.every(({ merge }) => merge) && {
      merge: (a, b) => all.map((part, at) => accumulator(part.merge?.(a[at], b[at]))),
    }),
    getResult: (held) =>
      Object.fromEntries(places.map((at, i) => [names[i], all[at].getResult ? all[at].getResult(held[at]) : held[at]])),
    orderFree: all.every(({ orderFree }) => orderFree),
  };
  return combined as never;
}

/** What an aggregate gives. */
type ResultOf<Part> =
  Part extends AggregateFunction<never, infer Acc, infer Result> ? (unknown extends Result ? Acc : Result) : never;
