/**
 * One task's view, for a reader. Redis is behind if the changelog had a committed row a moment ago that the view still
 * lacks. That is so after a failover to a replica, or when a worker has died between its commit and its write to Redis.
 */
import type { Mark, TaskStore } from '../../ports/store.js';
import { sleep } from '../../time/clock.js';
import { readRange } from '../layout/read-range.js';
import type { Site } from '../layout/site.js';
import { Recent } from './recent.js';

/** A worker writes to Redis straight after its commit. */
const APPLY_MS = 100;

export class FollowedView {
  readonly store: TaskStore;
  /** The offset that the view must have reached. */
  readonly #due: Recent<number>;

  constructor(site: Site, name: string, topic: string, partition: number) {
    this.store = site.store.task(name);
    const applied = async (): Promise<number> => (await this.store.read([])).mark?.applied ?? 0;
    this.#due = new Recent(site.clock, false, async () => {
      const to = await site.log.offset(topic, partition, 'stable');
      let from = await applied();
      // The last offset is a transaction's marker.
      if (from + 1 >= to) return Math.min(from, to);
      await sleep(site.clock, APPLY_MS);
      from = await applied();
      for await (const { records } of readRange(site, { topic, partition, from, to }))
        if (records.length > 0 && records[0].offset < to) return records[0].offset + 1;
      return Math.min(from, to);
    });
  }

  /** Call before a read. */
  refresh(): Promise<void> | undefined {
    return this.#due.refresh();
  }

  /** Also true while Kafka does not say. */
  isBehind({ applied }: Mark): boolean {
    return !this.#due.usable || applied < (this.#due.value as number);
  }
}
