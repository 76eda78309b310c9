import { JobError } from '../errors/job-error.js';
import { synchronous } from '../errors/user-results.js';
import type { Key } from '../values/key.js';
import { type AggregateFunction, checkAggregate } from './aggregate.js';
import { checkChoice, checkFunction, checkName, checkOptions, refuse } from './checks.js';
import { DataStream } from './data-stream.js';
import type { Flow, Node } from './graph.js';
import type { SinkOptions } from './io-options.js';
import type { Handler, SinkSpec } from './specs.js';
import { addJoin, addRegroup, addRows, type RowChange } from './table-operators.js';

/** A change to one row of a table. */
export interface TableChange<K, Row> {
  /** The row's key. */
  readonly key: K;
  /** Undefined if it has been deleted. */
  readonly row: Row | undefined;
  /** Undefined if it is new. */
  readonly before: Row | undefined;
}

/** A table whose rows are in groups, and that still needs its aggregate. */
interface GroupedTable<Group, Row> {
  /** A table with a row for each group, which follows the updates and deletes of the group's rows. One with no result has none. */
  aggregate<Acc, Result = Acc>(
    name: string,
    aggregate: AggregateFunction<Row, Acc, Result>,
  ): Table<Group, Exclude<Result, undefined>>;
}

const ROWS = '-rows';

/** The latest row for each key of type `K`. Make one with `job.table`, or with `toTable` on a keyed stream. */
export class Table<K, Row> {
  /** For the compiler only. */
  declare readonly '~record'?: Row;
  /** @internal */
  readonly flow: Flow;
  /** The named operators that made it, each with what its name has after the table's. */
  readonly #makers: readonly [Node, string][];

  /** @internal */
  constructor(flow: Flow, makers: readonly [Node, string][] = []) {
    this.flow = flow;
    this.#makers = makers;
  }

  /** Has only the rows for which `keep` is true. A row that stops being one is deleted. */
  filter<Kept extends Row>(keep: (row: Row, key: K) => row is Kept): Table<K, Kept>;
  /** Has only the rows for which `keep` is true. A row that stops being one is deleted. */
  filter(keep: (row: Row, key: K) => boolean): Table<K, Row>;
  filter(keep: (row: Row, key: K) => boolean): Table<K, Row> {
    checkFunction('The argument of filter', keep);
    return this.#mapped('filter', (row, key) => (synchronous(keep(row, key)) ? row : undefined));
  }

  /** Turns each row into another, with the same key. */
  map<Out>(fn: (row: Row, key: K) => Out): Table<K, Out> {
    return this.#mapped('map', checkFunction('The argument of map', fn));
  }

  /** Has a row for each key that both tables have; with `outer`, also for those that only this one has, or either. */
  join<Other, Out, Outer extends 'left' | 'full' | undefined = undefined>(
    name: string,
    other: Table<K, Other>,
    join: (
      left: Outer extends 'full' ? Row | undefined : Row,
      right: Outer extends undefined ? Other : Other | undefined,
    ) => Out,
    options: { outer?: Outer } = {},
  ): Table<K, Out> {
    checkOptions(`join ${name}`, options, ['outer']);
    const outer = checkChoice<unknown>(`outer of ${name}`, options.outer, [undefined, 'left', 'full']);
    checkFunction(`The function of ${name}`, join);
    const flow = addJoin(name, this.flow, changesOf('join', other), join as Handler, [
      outer !== 'full',
      outer === undefined,
    ]);
    return new Table(flow, [[flow.links[0].from, '']]);
  }

  /** Puts the rows into groups. A row whose group is null or undefined is in none. */
  groupBy<Group extends Key>(group: (row: Row) => Group | null | undefined): GroupedTable<Group, Row> {
    checkFunction('The argument of groupBy', group);
    return {
      aggregate: (name, aggregate) => {
        checkName('an aggregate, which comes first,', name);
        const flow = addRegroup(
          name,
          name + ROWS,
          this.flow,
          group as Handler,
          checkAggregate(`the aggregate ${name}`, aggregate),
        );
        const [{ from }] = flow.links;
        return new Table(flow, [
          [from, ''],
          [from.inputs[0].from, ROWS],
        ]);
      },
    };
  }

  /** A stream of its inserts, updates and deletes. `name` identifies the rows that it keeps to tell them apart. */
  changes(name: string): DataStream<TableChange<K, Row>> {
    return new DataStream(addRows(name, this.flow));
  }

  /** An output of the job, as a compacted topic with each row under its key, and a tombstone for each delete. */
  sink(
    name: string,
    options: Pick<SinkOptions<Row>, 'format' | 'keyFormat' | 'bigints' | 'compression' | 'onError'> = {},
  ): void {
    checkOptions(`sink ${checkName('a sink', name)}`, options, [
      'format',
      'keyFormat',
      'bigints',
      'compression',
      'onError',
    ]);
    // A key's changes must come from one task, and a delete only for a row that was there.
    const holdsRows = this.#makers[0]?.[0].spec.kind === 'process';
    const isText = (options.keyFormat ?? 'text') === 'text';
    new DataStream<RowChange>(holdsRows ? this.flow : addRows(name + ROWS, this.flow)).sink<unknown>(name, {
      ...(options as SinkOptions<RowChange, unknown>),
      key: ({ key }) => (isText ? keyText(key) : key),
      value: ({ row }) => row,
    });
    Object.assign((this.flow.graph.nodes.at(-1) as Node).spec, { compacted: true } satisfies Partial<SinkSpec>);
  }

  /** Gives the earlier name of the table, join or aggregate, so that a rename keeps its state. */
  formerly(name: string): Table<K, Row> {
    if (this.#makers.length === 0)
      throw new JobError('Call formerly directly on what job.table, join or aggregate returned.');
    for (const [node, suffix] of this.#makers) this.flow.graph.setFormerName(node, name + suffix);
    return this;
  }

  #mapped<Out>(label: string, convert: (row: Row, key: K) => Out | undefined): Table<K, Out> {
    const fn = ({ key, row }: RowChange): RowChange => ({
      key,
      row: row === undefined ? undefined : synchronous(convert(row as Row, key as K)),
    });
    return new Table(this.flow.each({ kind: 'map', fn: fn as Handler }, label));
  }
}

/** @internal How a row's key is written where keys are text. */
export function keyText(key: Key): string {
  if (typeof key !== 'object') return String(key);
  return `[${key.map((part) => (typeof part === 'string' ? JSON.stringify(part) : String(part))).join()}]`;
}

/** @internal */
export function changesOf(method: string, table: unknown): Flow {
  return table instanceof Table
    ? table.flow
    : refuse(`The table of ${method}`, 'made by job.table() or toTable()', table);
}
