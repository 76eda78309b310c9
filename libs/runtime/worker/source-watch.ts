import type { Layout } from '../layout/layout.js';
import type { Site } from '../layout/site.js';

/** How long a look at a topic counts for. */
const VALID_MS = 5000;

/**
 * Knows how many partitions the topics of a worker's sources have. One that its task has not noticed would be left out of
 * event time without being caught up, so only a recent look counts.
 */
export class SourceWatch {
  readonly #site: Pick<Site, 'log' | 'clock'>;
  readonly #stages: readonly string[];
  readonly #seen = new Map<string, { partitions: number; at: number }>();

  /** `stages` are sources that read a topic. */
  constructor(site: Pick<Site, 'log' | 'clock'>, stages: readonly string[]) {
    this.#site = site;
    this.#stages = stages;
  }

  async look(layout: Layout): Promise<void> {
    if (layout.bounded || this.#stages.length === 0) return;
    const topicOf = (stage: string): string => layout.stages[stage].live.input?.name as string;
    const topics = await this.#site.log.describe(this.#stages.map(topicOf));
    const at = this.#site.clock.now();
    for (const stage of this.#stages) {
      const partitions = topics.get(topicOf(stage))?.partitions;
      if (partitions !== undefined) this.#seen.set(stage, { partitions, at });
    }
  }

  /** Undefined without a recent look. A bounded job keeps to the partitions that it began with. */
  partitionsOf(layout: Layout, stage: string): number | undefined {
    if (layout.bounded || !this.#stages.includes(stage)) return layout.stages[stage].live.endOffsets?.length ?? 0;
    const seen = this.#seen.get(stage);
    return seen === undefined || this.#site.clock.now() - seen.at > VALID_MS ? undefined : seen.partitions;
  }
}
