import { companionsOf, type Plan } from '../../plan/plan.js';
import type { Clock } from '../../time/clock.js';
import type { Quiet, QuietTask } from '../../time/lull.js';
import type { Layout } from '../layout/layout.js';
import { type TaskId, taskKey } from '../layout/names.js';
import type { Finish } from '../storage/checkpoint.js';

/** What a source task reads in another task's report. */
export interface Peer extends TaskId {
  /** When it was posted. */
  readonly at: number;
  readonly watermark: number;
  /** Unread records for a source, and unread frames for any other stage. */
  readonly backlog: number;
  readonly behind: boolean;
  readonly quiet: Quiet | undefined;
  /** Set only once it has been committed. */
  readonly finished: Finish | undefined;
}

const FRESH_MS = 5000;

/** False if the task has not been heard from lately, and so is probably not running. */
export function isFresh(report: Pick<Peer, 'at'>, now: number): boolean {
  return now - report.at < FRESH_MS;
}

export interface CompanionsNeeds {
  readonly id: TaskId;
  readonly plan: Plan;
  readonly clock: Pick<Clock, 'now'>;
  /** How many records the task may read past the slowest of its companions. */
  readonly alignRecords: number;
  layout(): Layout;
  reports(): Iterable<Peer>;
}

/** What a source task knows of the other source tasks that feed a stage with it. All of it is advisory. */
export class Companions {
  readonly #needs: CompanionsNeeds;
  readonly #stages: Set<string>;
  readonly #feedsStages: boolean;
  /** The task's own watermark after each slice, oldest first. */
  readonly #history: { records: number; watermark: number }[] = [];

  constructor(needs: CompanionsNeeds) {
    this.#needs = needs;
    this.#stages = companionsOf(needs.plan, needs.id.stage);
    this.#feedsStages = this.#stages.size > 0;
    this.#stages.add(needs.id.stage);
  }

  /**
   * True if this task was already past the slowest companion `alignRecords` records ago. A lead counted
   * in records bounds the state that piles up, whether a second of event time has one record or a million.
   */
  isTooFarAhead(watermark: number, records: number): boolean {
    const lead = this.#needs.alignRecords;
    if (lead === Infinity || !this.#feedsStages) return false;
    const history = this.#history;
    if (records >= (history.at(-1)?.records ?? -lead) + lead / 16) history.push({ records, watermark });
    while (history.length > 1 && history[1].records <= records - lead) history.shift();
    const earlier = history[0];
    if (earlier.records > records - lead) return false;
    return this.#reports().some(
      (other) =>
        other.behind && other.backlog > 0 && other.watermark > -Infinity && other.watermark < earlier.watermark,
    );
  }

  /**
   * Given that this task is quiet: it and every companion, if they all are. The task's own report is passed over, since
   * a record may have come after it was posted.
   */
  allQuiet(own: Quiet): QuietTask[] | undefined {
    const { id, layout, plan } = this.#needs;
    const others = this.#reports().filter((report) => taskKey(report) !== taskKey(id));
    const expected = [...this.#stages].reduce((sum, name) => sum + layout().stages[name].live.partitions, 0);
    const open = [{ stage: id.stage, quiet: own }, ...others.filter((report) => !report.finished)];
    if (others.length + 1 < expected || open.some(({ quiet }) => quiet === undefined)) return undefined;
    return open.map(({ stage, quiet }) => {
      const time = plan.stages.find(({ name }) => name === stage)?.source?.time;
      const { since, watermark } = quiet as Quiet;
      return { since, watermark, source: stage, outOfOrderness: time?.outOfOrderness as number };
    });
  }

  #reports(): Peer[] {
    const now = this.#needs.clock.now();
    return [...this.#needs.reports()].filter((report) => this.#stages.has(report.stage) && isFresh(report, now));
  }
}
