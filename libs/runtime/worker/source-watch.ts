import type { Layout } from '../layout/layout.js';
import type { Site } from '../layout/site.js';

/** How long a look at a topic counts for. */
const VALID_MS = 5000;

/**
 * Knows how many partitions the topics of a worker's sources have. One that the job has not noticed would be left out of
 * event time without being caught up, so a source goes on only while a recent look has found none.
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

  /** Returns the stages whose topics have more partitions than the layout, with how many. */
  async look(layout: Layout): Promise<[stage: string, partitions: number][]> {
    if (layout.bounded || this.#stages.length === 0) return [];
    const topicOf = (stage: string): string => layout.stages[stage].live.input?.name as string;
    const topics = await this.#site.log.describe(this.#stages.map(topicOf));
    const at = this.#site.clock.now();
    return this.#stages.flatMap((stage) => {
      const partitions = topics.get(topicOf(stage))?.partitions;
      if (partitions === undefined) return [];
      this.#seen.set(stage, { partitions, at });
      return partitions > layout.stages[stage].live.partitions ? [[stage, partitions]] : [];
    });
  }

  hasEveryPartition(layout: Layout, stage: string): boolean {
    if (layout.bounded || !this.#stages.includes(stage)) return true;
    const seen = this.#seen.get(stage);
    if (seen === undefined || this.#site.clock.now() - seen.at > VALID_MS) return false;
    return seen.partitions <= layout.stages[stage].live.partitions;
  }
}
