/** A job's own metrics. They are no part of its state: a call that is made again after a restart counts again. */
import { JobError } from '../errors/job-error.js';
import { callingTask, type LabelValues, type MetricSpec } from './calling-task.js';
import { checkOptions, refuse } from './checks.js';

/** Describes a metric. */
interface MetricOptions<Label extends string> {
  /** What it measures. */
  help?: string;
  /** The names of its own labels. It also has `app` and `stage`, and a gauge `partition`. */
  labels?: readonly Label[];
}

/** A value for each label. Every different set of them is a series, so use few. */
type Labels<Label extends string> = Readonly<Record<Label, string | number>>;

/** A number that only rises. */
interface Counter<Label extends string> {
  /** Adds `by`, which is 1 unless it is given. */
  inc(by?: number, labels?: Labels<Label>): void;
}

/** A number that each task sets. */
interface Gauge<Label extends string> {
  /** Replaces the task's value. */
  set(value: number, labels?: Labels<Label>): void;
}

/** Counts values by how large they are. */
interface Histogram<Label extends string> {
  /** Counts one value. */
  observe(value: number, labels?: Labels<Label>): void;
}

const NAME = /^(?!headrace_|__)[A-Za-z_]\w*$/;
const OWN_LABELS = ['app', 'stage', 'partition', 'le'];

/**
 * Declares a counter for the job's functions, which appears in `/metrics`.
 *
 * @example
 * const refunds = counter('refunds_total', { help: 'Orders that were refunded.' });
 */
export function counter<Label extends string = never>(
  name: string,
  options: MetricOptions<Label> = {},
): Counter<Label> {
  const measure = declare('counter', name, options);
  return { inc: (by = 1, labels) => measure(by, labels) };
}

/** Declares a gauge for the job's functions, which appears in `/metrics`. */
export function gauge<Label extends string = never>(name: string, options: MetricOptions<Label> = {}): Gauge<Label> {
  return { set: declare('gauge', name, options) };
}

/** Declares a histogram for the job's functions, which appears in `/metrics`. `buckets` are their upper bounds. */
export function histogram<Label extends string = never>(
  name: string,
  options: MetricOptions<Label> & { buckets?: readonly number[] } = {},
): Histogram<Label> {
  return { observe: declare('histogram', name, options) };
}

/** Values are checked here, so that a test finds what would fail on a cluster. */
function declare(
  kind: MetricSpec['kind'],
  name: string,
  options: MetricOptions<string> & { buckets?: readonly number[] },
): (value: number, labels?: LabelValues) => void {
  if (typeof name !== 'string' || !NAME.test(name))
    refuse(`The name of a ${kind}`, "letters, digits or '_', not starting with a digit or headrace_", name);
  checkOptions(`${kind} ${name}`, options, kind === 'histogram' ? ['help', 'labels', 'buckets'] : ['help', 'labels']);
  const { help, labels = [], buckets } = options;
  for (const label of labels)
    if (!NAME.test(label) || OWN_LABELS.includes(label))
      refuse(`A label of ${name}`, `letters, digits or '_', and none of ${OWN_LABELS.join(', ')}`, label);
  if (buckets?.some((bound, at) => !Number.isFinite(bound) || bound <= buckets[at - 1]))
    refuse(`The buckets of ${name}`, 'rising numbers', buckets);
  const spec: MetricSpec = { kind, name, help: help || name, labels, buckets };
  return (value, given) => {
    if (!Number.isFinite(value) || (kind === 'counter' && value < 0))
      refuse(`A value for ${name}`, kind === 'counter' ? 'a number from 0' : 'a finite number', value);
    for (const label in given)
      if (!labels.includes(label)) throw new JobError(`${name} has no label ${label}. List it in the option labels.`);
    callingTask()?.measure(spec, value, given);
  };
}
