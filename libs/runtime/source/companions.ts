import { companionsOf } from '../../plan/plan.js';
import { taskKey } from '../layout/names.js';
import { isFresh, type Quiet, type TaskReport } from '../task/report.js';
import type { TaskEnv } from '../task/task-env.js';

/** What a source task knows of the other source tasks that feed a stage with it. All of it is advisory. */
export class Companions {
  readonly #env: TaskEnv;
  readonly #stages: ReadonlySet<string>;
  /** The task's own watermark after each slice, oldest first. */
  readonly #history: { records: number; watermark: number }[] = [];

  constructor(env: TaskEnv) {
    this.#env = env;
    this.#stages = companionsOf(env.deployment.plan, env.id.stage).add(env.id.stage);
  }

  /**
   * True if this task was already past the slowest companion `alignRecords` records ago. A lead counted
   * in records bounds the state that piles up, whether a second of event time has one record or a million.
   */
  isTooFarAhead(watermark: number): boolean {
    const { stats, deployment, stage } = this.#env;
    const lead = deployment.tuning.alignRecords;
    if (lead === Infinity || stage.edges.length === 0) return false;
    const history = this.#history;
    if (stats.recordsIn >= (history.at(-1)?.records ?? -lead) + lead / 16)
      history.push({ records: stats.recordsIn, watermark });
    while (history.length > 1 && history[1].records <= stats.recordsIn - lead) history.shift();
    const earlier = history[0];
    if (earlier.records > stats.recordsIn - lead) return false;
    return this.#reports().some(
      (other) =>
        other.behind && other.backlog > 0 && other.watermark > -Infinity && other.watermark < earlier.watermark,
    );
  }

  /**
   * Given that this task is quiet: if every companion is too, since when, and the highest watermark that any
   * had then. The task's own report is passed over, since a record may have come after it was posted.
   */
  allQuiet(own: Quiet): Quiet | undefined {
    const { id, layout } = this.#env;
    const others = this.#reports().filter((report) => taskKey(report) !== taskKey(id));
    const expected = [...this.#stages].reduce((sum, name) => sum + layout().stages[name].live.partitions, 0);
    const quiets = [own, ...others.filter((report) => !report.finished).map((report) => report.quiet)];
    if (others.length + 1 < expected || !quiets.every((quiet) => quiet !== undefined)) return undefined;
    return {
      since: Math.max(...quiets.map(({ since }) => since)),
      watermark: Math.max(...quiets.map(({ watermark }) => watermark)),
    };
  }

  #reports(): TaskReport[] {
    const now = this.#env.deployment.clock.now();
    return [...this.#env.reports()].filter((report) => this.#stages.has(report.stage) && isFresh(report, now));
  }
}
