import { JobError } from '../errors/job-error.js';
import { checkChoice, checkName, checkOptions } from './checks.js';
import { DataStream } from './data-stream.js';
import { type Duration, toMillis } from './duration.js';
import type { NeedsEmits, ProcessJoinFunction, Returned } from './functions.js';
import type { Flow } from './graph.js';
import { declaredTags, method, tagName } from './lower-process.js';
import type { SideOutput } from './side-output.js';

/** The sides whose records are kept without a partner. */
type Outer = 'left' | 'right' | 'full';

/** Options of an interval join. */
interface IntervalOptions<Left, Right, Kept> {
  /** Leaves out pairs that are exactly `lower` apart. */
  lowerExclusive?: boolean;
  /** Leaves out pairs that are exactly `upper` apart. */
  upperExclusive?: boolean;
  /** Which side's records are also emitted when they find no partner, with undefined for the other side. */
  outer?: Kept;
  /** Takes the left records that are behind the watermark. Without it they are counted and logged. */
  leftLate?: SideOutput<Left>;
  /** Takes the right records that are behind the watermark. Without it they are counted and logged. */
  rightLate?: SideOutput<Right>;
}

/** An interval join that still needs its function. */
interface BoundedJoin<Left, Right, K> {
  /** Handles each pair. `name` identifies the waiting records across deployments. */
  process<Out = NeedsEmits, R extends Returned = undefined>(
    name: string,
    fn: ProcessJoinFunction<Left, Right, K, Out, R>,
  ): DataStream<Out>;
}

/** An interval join that still needs its bounds. */
export class IntervalJoin<Left, Right, K> {
  readonly #flow: Flow;

  /** @internal */
  constructor(flow: Flow) {
    this.#flow = flow;
  }

  /** Pairs records where `lower <= right's timestamp - left's timestamp <= upper`. */
  between<Kept extends Outer | undefined = undefined>(
    lower: Duration,
    upper: Duration,
    options: IntervalOptions<Left, Right, Kept> = {},
  ): BoundedJoin<
    Kept extends 'right' | 'full' ? Left | undefined : Left,
    Kept extends 'left' | 'full' ? Right | undefined : Right,
    K
  > {
    checkOptions('between', options, ['lowerExclusive', 'upperExclusive', 'outer', 'leftLate', 'rightLate']);
    const from = toMillis('The lower bound of an interval join', lower, -Infinity);
    const to = toMillis('The upper bound of an interval join', upper, -Infinity);
    if (from > to) throw new JobError(`An interval join's lower bound (${lower}) is above its upper bound (${upper}).`);
    const outer = checkChoice<Outer | undefined>('outer of between', options.outer, [
      undefined,
      'left',
      'right',
      'full',
    ]);
    const bounds = {
      lower: options.lowerExclusive ? from + 1 : from,
      upper: options.upperExclusive ? to - 1 : to,
      outer: [outer === 'left' || outer === 'full', outer === 'right' || outer === 'full'],
      late: [tagName(options.leftLate), tagName(options.rightLate)],
    };
    return {
      process: (name, fn) => {
        const process = method(checkName('an interval join, which comes first,', name), fn, 'processElement');
        const spec = { kind: 'intervalJoin', ...bounds, hooks: fn, process } as const;
        return new DataStream(this.#flow.operator(name, spec, [...declaredTags(fn), ...bounds.late]));
      },
    };
  }
}
