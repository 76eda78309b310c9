/**
 * A table is a stream of `RowChange`s, and each operator that takes one keeps the rows that it needs as keyed state. A
 * change may repeat a row or delete one that is not there, so a table can be read again from its start and end the same.
 */

import { JobError } from '../errors/job-error.js';
import { synchronous } from '../errors/user-results.js';
import { copy } from '../values/copy.js';
import { type Key, keyId } from '../values/key.js';
import { type AnyAggregate, accumulator } from './aggregate.js';
import { labelOf } from './built-in.js';
import { checkFunction, checkOptions } from './checks.js';
import type { KeyedContext } from './contexts.js';
import { type Duration, toMillis } from './duration.js';
import type { Flow, Node } from './graph.js';
import { KeyTypes } from './key-types.js';
import { tagName } from './lower-process.js';
import type { SideOutput } from './side-output.js';
import type { Handler, ProcessSpec } from './specs.js';
import { mapState, type StateDescriptors, stateSpecs, valueState } from './state.js';

/** The row is undefined for a delete. Only an operator that holds the rows says what was there `before`. */
export interface RowChange {
  readonly key: Key;
  readonly row: unknown;
  readonly before?: unknown;
}

/** Options of `lookup`. */
export interface LookupOptions<T> {
  /** Takes the row that held at the record's event time. The record waits until the table's watermark has reached that. */
  asOf?: boolean;
  /** With `asOf`: how far behind the watermark a record may be. Rows that were replaced before that are dropped. */
  history?: Duration;
  /** With `asOf`: takes the records that are further behind. Without it they are counted and logged. */
  late?: SideOutput<T>;
}

type Step<State, In> = (value: In, ctx: KeyedContext<Key, State, unknown>) => void;

/** Where records go that have no key to look up. No row can have it. */
export const NO_KEY: Key = [];

const byKey = (change: RowChange): Key => change.key;

function keyedSpec<State extends StateDescriptors>(
  role: string,
  state: State,
  ...steps: Step<State, never>[]
): ProcessSpec {
  return {
    kind: 'process',
    keyed: true,
    hooks: {},
    role,
    state: stateSpecs(role, state),
    handlers: steps as Handler[],
  };
}

export function addLookup(
  name: string,
  records: Flow,
  changes: Flow,
  key: Handler,
  join: Handler,
  options: LookupOptions<never>,
): Flow {
  checkFunction(`The key of ${name}`, key);
  checkFunction(`The function of ${name}`, join);
  checkOptions(name, options, ['asOf', 'history', 'late']);
  const keyed = records.keyed((value: unknown) => key(value) ?? NO_KEY);
  if (options.asOf) {
    if (changes.links.some(({ from }) => isDerived(from)))
      throw new JobError(
        `${name} cannot look up a joined or grouped table with asOf, since its rows follow the order of arrival. Look up each table that it is made from.`,
      );
    const [history, late] = [toMillis(`history of ${name}`, options.history ?? 0), tagName(options.late)];
    const spec = keyedSpec('lookup as of a time', {}, ([value, row]: unknown[], ctx) =>
      ctx.collect(synchronous(join(value, row))),
    );
    return keyed.with(changes.keyed(byKey)).operator(name, { ...spec, history, late }, [late]);
  }
  if (options.history !== undefined || options.late !== undefined)
    throw new JobError(`${name} has history or late, which need asOf.`);
  const types = new KeyTypes(name);
  const spec = keyedSpec(
    'lookup',
    { row: valueState() },
    (value, ctx) => {
      const row = ctx.state.row.value();
      if (row === undefined) types.noteMiss(ctx.key);
      ctx.collect(synchronous(join(value, row)));
    },
    (change: RowChange, ctx) => {
      if (change.row !== undefined) types.noteRow(change.key);
      ctx.state.row.update(change.row);
    },
  );
  return keyed.with(changes.keyed(byKey).untimed()).operator(name, spec);
}

function isDerived({ spec, inputs }: Node): boolean {
  return spec.kind === 'process'
    ? /^(join|regrouping)/.test(spec.role ?? '')
    : ['map', 'filter'].includes(spec.kind) && inputs.some(({ from }) => isDerived(from));
}

/** Stores the key's row, and passes on the change unless there was and is none. */
function replace(row: unknown, ctx: KeyedContext<Key, { row: ReturnType<typeof valueState> }, unknown>): void {
  const before = ctx.state.row.value();
  if (row === undefined && before === undefined) return;
  ctx.state.row.update(row);
  ctx.collect({ key: ctx.key, row, before } satisfies RowChange);
}

export function addRows(name: string, changes: Flow): Flow {
  return changes.keyed(byKey).operator(
    name,
    keyedSpec('rows', { row: valueState() }, ({ row }: RowChange, ctx) => replace(row, ctx)),
  );
}

/** `needs` says for each side whether the result must have a row from it. */
export function addJoin(
  name: string,
  left: Flow,
  right: Flow,
  join: Handler,
  needs: readonly [boolean, boolean],
): Flow {
  const state = { left: valueState(), right: valueState(), row: valueState() };
  const side =
    (own: 'left' | 'right'): Step<typeof state, RowChange> =>
    ({ row }, ctx) => {
      ctx.state[own].update(row);
      const rows = [ctx.state.left.value(), ctx.state.right.value()];
      const joins =
        rows.some((each) => each !== undefined) && rows.every((each, at) => each !== undefined || !needs[at]);
      replace(joins ? (synchronous(join(...rows)) ?? undefined) : undefined, ctx);
    };
  return left
    .keyed(byKey)
    .with(right.keyed(byKey))
    .operator(
      name,
      keyedSpec(
        `join of tables (${needs[1] ? 'inner' : needs[0] ? 'left' : 'full'})`,
        state,
        side('left'),
        side('right'),
      ),
    );
}

/** What a row's change means to one group. */
interface Move {
  readonly group: Key;
  readonly key: Key;
  readonly out: unknown;
  readonly into: unknown;
}

/**
 * The stage `rowsName` remembers what each row has put into which group, and the stage `name` keeps the aggregates. Both
 * have the aggregate in their roles, since neither's state is any use without the other's.
 */
export function addRegroup(
  name: string,
  rowsName: string,
  changes: Flow,
  groupOf: Handler,
  aggregate: AnyAggregate,
): Flow {
  const label = `${labelOf(aggregate.add)}, ${aggregate.remove ? 'undone' : 'worked out again'} at each change`;
  const add = (held: unknown, row: unknown): unknown =>
    accumulator(aggregate.add(held === undefined ? copy(aggregate.create()) : held, row));
  const rows = keyedSpec(`rows for ${label}`, { sent: valueState<[Key, unknown]>() }, ({ row }: RowChange, ctx) => {
    const [from, out] = ctx.state.sent.value() ?? [];
    const to = row === undefined ? undefined : ((synchronous(groupOf(row)) ?? undefined) as Key | undefined);
    const stays = to !== undefined && keyId(to) === (from === undefined ? undefined : keyId(from));
    // A row that cannot be added fails here, where it can be set aside whole.
    if (to !== undefined) add(undefined, copy(row));
    ctx.state.sent.update(to === undefined ? (undefined as never) : [to, row]);
    if (from !== undefined && !stays) ctx.collect({ group: from, key: ctx.key, out, into: undefined } satisfies Move);
    if (to !== undefined)
      ctx.collect({ group: to, key: ctx.key, out: stays ? out : undefined, into: row } satisfies Move);
  });
  const state = { total: valueState<[held: unknown, rows: number]>(), members: mapState(), row: valueState() };
  const totals = keyedSpec(`regrouping by ${label}`, state, ({ key, out, into }: Move, ctx) => {
    const { total, members } = ctx.state;
    let held: unknown;
    if (aggregate.remove === undefined) {
      members.remove(key);
      if (into !== undefined) members.put(key, into);
      held = members.values().reduce(add, undefined);
    } else {
      const [before, size] = total.value() ?? [undefined, 0];
      const now = size + Number(into !== undefined) - Number(out !== undefined);
      held = out === undefined ? before : accumulator(aggregate.remove(before, out));
      held = now === 0 ? undefined : into === undefined ? held : add(held, into);
      total.update(now === 0 ? (undefined as never) : [held, now]);
    }
    replace(held === undefined ? undefined : aggregate.getResult ? synchronous(aggregate.getResult(held)) : held, ctx);
  });
  const regrouped = changes
    .keyed(byKey)
    .operator(rowsName, rows)
    .keyed(({ group }: Move) => group)
    .operator(name, totals);
  // A move that was set aside would leave its group wrong for good.
  regrouped.links[0].from.onError = 'stop';
  return regrouped;
}
