import { synchronous } from '../errors/user-results.js';
import { copy } from '../values/copy.js';
import type { Key } from '../values/key.js';
import type { WindowAssigner } from './assigners.js';
import { checkFunction } from './checks.js';
import type { WindowInfo } from './contexts.js';
import type { DataStream } from './data-stream.js';
import type { Flow } from './graph.js';
import { type WindowedStream, type WindowOptions, windowed } from './windowed-stream.js';

/** A join or coGroup that still needs its keys and its window. */
export interface TwoStreams<Left, Right, Kind extends 'join' | 'coGroup'> {
  /** The left stream's key. */
  where<K extends Key>(
    key: (value: Left) => K,
  ): {
    /** The right stream's key. */
    equalTo(key: (value: Right) => K): {
      /** The windows within which records meet. */
      window(
        assigner: WindowAssigner<Left | Right>,
        options?: WindowOptions<Left | Right>,
      ): Kind extends 'join' ? JoinedWindows<Left, Right, K> : CoGroupedWindows<Left, Right, K>;
    };
  };
}

/** A window join that still needs its function. */
interface JoinedWindows<Left, Right, K> {
  /** Emits what `fn` returns for each pair in a window. */
  apply<Out>(name: string, fn: (left: Left, right: Right, info: WindowInfo<K>) => Out): DataStream<Out>;
}

/** A coGroup that still needs its function. */
interface CoGroupedWindows<Left, Right, K> {
  /** Emits what `fn` returns for each window's two groups. */
  apply<Out>(name: string, fn: (left: Left[], right: Right[], info: WindowInfo<K>) => Out): DataStream<Out>;
}

type Apply = (left: unknown, right: unknown, info: WindowInfo<unknown>) => unknown;
type Sided = [side: number, value: unknown];

/** @internal */
export function twoStreams<L, R, Kind extends 'join' | 'coGroup'>(
  left: Flow,
  right: Flow,
  kind: Kind,
): TwoStreams<L, R, Kind> {
  const steps = {
    where: (leftKey: unknown) => ({
      equalTo: (rightKey: unknown) => ({
        window: (assigner: WindowAssigner, options: WindowOptions<Sided> = {}) => {
          const windows = windowed<Sided, unknown>(
            left.keyed(leftKey).with(right.keyed(rightKey)),
            assigner,
            options,
            kind === 'join',
          );
          return {
            apply: (name: string, fn: Apply) =>
              apply(windows, kind, name, checkFunction(`The function of ${name}`, fn)),
          };
        },
      }),
    }),
  };
  return steps as unknown as TwoStreams<L, R, Kind>;
}

function apply(windows: WindowedStream<Sided, unknown>, kind: string, name: string, fn: Apply): DataStream<unknown> {
  return windows.process(name, {
    process(records, ctx) {
      const groups: unknown[][] = [[], []];
      for (const [side, value] of records) groups[side].push(value);
      if (kind === 'coGroup') ctx.collect(synchronous(fn(groups[0], groups[1], ctx)));
      else for (const l of groups[0]) for (const r of groups[1]) ctx.collect(synchronous(fn(copy(l), copy(r), ctx)));
    },
  });
}
