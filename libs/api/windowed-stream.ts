import { JobError } from '../errors/job-error.js';
import { synchronous } from '../errors/user-results.js';
import {
  type AggregateFunction,
  type AnyAggregate,
  checkAggregate,
  firstN,
  type ReduceFunction,
  reducer,
} from './aggregate.js';
import { globalWindow, type WindowAssigner } from './assigners.js';
import { checkCount, checkFunction, checkName, checkOptions, refuse } from './checks.js';
import type { WindowInfo } from './contexts.js';
import { DataStream } from './data-stream.js';
import { type Duration, toMillis } from './duration.js';
import type { Evictor } from './evictors.js';
import type { NeedsEmits, ProcessWindowFunction, Returned } from './functions.js';
import type { Flow } from './graph.js';
import type { StatefulStream, StateValues } from './job-types.js';
import { declaredTags, method, tagName } from './lower-process.js';
import type { SideOutput } from './side-output.js';
import type { WindowSpec } from './specs.js';
import { eagerAggregate } from './specs.js';
import { type NoState, type StateDescriptors, stateSpecs } from './state.js';
import { countTrigger, purgingTrigger, type Trigger } from './triggers.js';

/** What happens to a window's records, apart from the function applied to them. */
export interface WindowOptions<T> {
  /** How long after its end a window still takes records. With the default trigger, each fires it again. */
  allowedLateness?: Duration;
  /** Takes the records that came too late for every window. Without it they are counted and logged. */
  late?: SideOutput<T>;
  /** Replaces the default, which fires when time reaches the window's end. */
  trigger?: Trigger<T, unknown>;
  /** Removes records each time the window fires. */
  evictor?: Evictor<T>;
}

/** Makes the output record from a window's one result. */
type ResultFunction<Result, K, Out> = (result: Result, info: WindowInfo<K>) => Out;
/** What makes the output of a window's one result: a plain function, or a window function. */
type Finisher<Result, K, State, WindowState, Out> =
  | ResultFunction<Result, K, Out>
  | ProcessWindowFunction<Result, K, State, WindowState, Out>;
type AnyWindowFunction = ProcessWindowFunction<unknown, unknown, StateDescriptors, StateDescriptors, unknown>;
type Windowing = Pick<
  WindowSpec,
  'assigner' | 'trigger' | 'allowedLateness' | 'late' | 'keepLast' | 'evictor' | 'twoSided' | 'pairwise'
>;

/** A stream cut into windows. In each method, `name` identifies the windows' state across deployments. */
export class WindowedStream<T, K> {
  readonly #flow: Flow;
  readonly #windowing: Windowing;

  /** @internal */
  constructor(flow: Flow, windowing: Windowing) {
    this.#flow = flow;
    this.#windowing = windowing;
  }

  /** Keeps one value for each window. It is emitted as it is, or as `finish` makes it. */
  reduce<State extends StateDescriptors = NoState, WindowState extends StateDescriptors = NoState, Out = T>(
    name: string,
    reduce: ReduceFunction<T>,
    finish?: Finisher<T, K, State, WindowState, Out>,
  ): StatefulStream<Out, K, StateValues<State>, T> {
    return this.#add(name, reducer(name, reduce), finisher(finish));
  }

  /** Keeps one accumulator for each window. Its result is emitted as it is, or as `finish` makes it. */
  aggregate<
    Acc,
    Result = Acc,
    State extends StateDescriptors = NoState,
    WindowState extends StateDescriptors = NoState,
    Out = Result,
  >(
    name: string,
    aggregate: AggregateFunction<T, Acc, Result>,
    finish?: Finisher<Result, K, State, WindowState, Out>,
  ): StatefulStream<Out, K, StateValues<State>, Result> {
    return this.#add(name, checkAggregate(`the aggregate ${name}`, aggregate), finisher(finish));
  }

  /** Keeps only the first `n` records of each window in the order of `compare`, and emits them as an array. */
  topN<Out = T[]>(
    name: string,
    n: number,
    compare: (a: T, b: T) => number,
    finish?: ResultFunction<T[], K, Out>,
  ): StatefulStream<Out, K, NoState, T[]> {
    return this.aggregate(name, firstN(checkCount('n of topN', n), checkFunction('compare of topN', compare)), finish);
  }

  /** Keeps every record of a window, and hands them all to `fn` when it fires. */
  process<
    State extends StateDescriptors = NoState,
    WindowState extends StateDescriptors = NoState,
    Out = NeedsEmits,
    R extends Returned = undefined,
  >(
    name: string,
    fn: ProcessWindowFunction<T, K, State, WindowState, Out, R>,
  ): StatefulStream<Out, K, StateValues<State>, T[]> {
    return this.#add(name, undefined, fn as AnyWindowFunction);
  }

  #add<Out>(name: string, aggregate: AnyAggregate | undefined, fn: AnyWindowFunction): DataStream<Out> {
    checkName('a window operator, which comes first,', name);
    const spec: WindowSpec = {
      ...this.#windowing,
      kind: 'window',
      keyed: this.#flow.links[0].route.kind === 'key',
      process: method(name, fn, 'process'),
      hooks: fn,
      aggregate,
      state: stateSpecs(name, fn.state),
      windowState: stateSpecs(name, fn.windowState, 'window state'),
    };
    if (spec.assigner.kind === 'session') {
      if (eagerAggregate(spec)) checkFunction(`merge of ${name}, which has session windows,`, aggregate?.merge);
      if (spec.trigger)
        checkFunction(`onMerge of the trigger of ${name}, which has session windows,`, spec.trigger.onMerge);
      if (fn.windowState)
        throw new JobError(`${name} has session windows, which merge and so cannot have windowState.`);
    }
    return new DataStream(this.#flow.operator(name, spec, [...declaredTags(fn), spec.late]));
  }
}

function finisher(finish: unknown = (result: unknown): unknown => result): AnyWindowFunction {
  if (typeof finish !== 'function') return finish as AnyWindowFunction;
  return { process: ([result], ctx) => ctx.collect(synchronous(finish(result, ctx))) };
}

/** @internal */
export function windowed<T, K>(
  flow: Flow,
  assigner: WindowAssigner<T>,
  options: WindowOptions<T>,
  pairwise = false,
): WindowedStream<T, K> {
  if (!['sliding', 'session', 'custom', 'global'].includes(assigner?.kind)) {
    refuse("A window's first argument", 'made by tumbling(), sliding(), calendar(), session() or the like', assigner);
  }
  checkOptions('A window', options, ['allowedLateness', 'late', 'trigger', 'evictor']);
  if (assigner.time !== 'event' && (options.late !== undefined || options.allowedLateness !== undefined)) {
    throw new JobError('Only event-time windows have late records, so only they take late and allowedLateness.');
  }
  if (assigner.kind === 'global' && !options.trigger)
    throw new JobError('The global window never ends, so it needs a trigger.');
  if (options.trigger) checkFunction("The trigger's onElement", options.trigger.onElement);
  if (options.evictor) checkFunction("The evictor's before or after", options.evictor.before ?? options.evictor.after);
  return new WindowedStream(flow, {
    assigner: assigner as WindowAssigner,
    evictor: options.evictor,
    trigger: options.trigger,
    allowedLateness: toMillis('allowedLateness', options.allowedLateness ?? 0),
    late: tagName(options.late),
    keepLast: undefined,
    twoSided: flow.links.some((link) => link.side === 1),
    pairwise,
  });
}

/** @internal */
export function countWindowed<T, K>(flow: Flow, size: number, slide: number | undefined): WindowedStream<T, K> {
  checkCount("A count window's size", size);
  return new WindowedStream(flow, {
    assigner: globalWindow(),
    trigger:
      slide === undefined
        ? purgingTrigger(countTrigger(size))
        : countTrigger(checkCount("A count window's slide", slide)),
    allowedLateness: 0,
    late: undefined,
    keepLast: slide === undefined ? undefined : size,
    twoSided: false,
  });
}
