/** Of a source task that is caught up: since when it has had no record, and its watermark then. */
export interface Quiet {
  readonly since: number;
  readonly watermark: number;
}

export interface QuietTask extends Quiet {
  readonly source: string;
  readonly outOfOrderness: number;
}

/**
 * Where `advanceAfter` puts the watermark of the first of `all`, which are the tasks of the sources that meet it. Each source
 * goes on from its own highest watermark by the time that it has been quiet, so a lull moves none to where another is.
 * One that has never had a record starts from the highest timestamp of the others.
 */
export function afterLull(all: readonly QuietTask[], now: number, advanceAfter: number): number {
  const [own] = all;
  const highest = (tasks: readonly QuietTask[], of: (task: QuietTask) => number): number =>
    tasks.reduce((most, task) => Math.max(most, of(task)), -Infinity);
  const followed = (tasks: readonly QuietTask[]): number =>
    highest(tasks, ({ watermark }) => watermark) + now - highest(tasks, ({ since }) => since);
  const lull = now - highest(all, ({ since }) => since);
  if (lull < advanceAfter) return -Infinity;
  const byItself = followed(all.filter(({ source }) => source === own.source));
  const byOthers = highest(all, (task) => task.watermark + task.outOfOrderness) - own.outOfOrderness + lull;
  return Math.min(byItself > -Infinity ? byItself : byOthers, followed(all));
}
