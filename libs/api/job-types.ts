/** What the compiler can know of a job from what its `build` returns: streams and tables, by their names in the job. */
import type { Key } from '../values/key.js';
import type { DataStream } from './data-stream.js';
import type { SideOutput } from './side-output.js';
import type { StateDescriptor } from './state.js';
import type { Table } from './table.js';

/**
 * A stream, with what the operator that made it keeps for each key and in each open window. No member has those types, so
 * any such stream can stand for another with the same records.
 */
export interface StatefulStream<T, _Key, _State, _Window = never> extends DataStream<T> {}

/** The names under which `Parts` has a stream, a table or a side output. */
export type PartName<Parts> = unknown extends Parts
  ? never
  : {
      [Name in keyof Parts & string]: Parts[Name] extends { '~record'?: unknown } | SideOutput<never> ? Name : never;
    }[keyof Parts & string];

/** The records of a part. */
export type RecordOf<Part> =
  Part extends DataStream<infer T>
    ? T
    : Part extends Table<infer _, infer Row>
      ? Row
      : Part extends SideOutput<infer T>
        ? T
        : unknown;

/** The part of that name, if the job's type has one. */
export type PartOf<Parts, Name> = Name extends PartName<Parts> ? Parts[Name] : unknown;

/** What a part keeps, or anything if that is not known. */
export type KeptBy<Part> =
  Part extends Table<infer K, infer Row>
    ? { key: K; state: { row?: Row }; window: never }
    : Part extends StatefulStream<infer _, infer K, infer State, infer Window>
      ? unknown extends K
        ? Unknown
        : { key: K; state: State; window: Window }
      : Unknown;

/** What any stage may keep. */
type Unknown = { key: Key | undefined; state: Record<string, unknown>; window: unknown };

/** What declared states hold, as a value, an array or a Map. */
export type StateValues<State> = {
  [Name in keyof State]?: State[Name] extends StateDescriptor<infer Handle>
    ? Handle extends { entries(): [infer K, infer V][] }
      ? Map<K, V>
      : Handle extends { value(): infer T } | { get(): infer T }
        ? T
        : unknown
    : unknown;
};
