import { bytesOf } from '../../ports/log.js';
import { sleep } from '../../time/clock.js';
import { type Generation, shareOf } from '../layout/layout.js';
import type { TaskId } from '../layout/names.js';
import { readRange } from '../layout/read-range.js';
import type { Site } from '../layout/site.js';
import { markTopicOf, readMark, type TimeMark } from '../layout/time-marks.js';

const POLL_MS = { marks: 250, topic: 2000 };
/** Under a long backlog, further watermarks take the place of the last. */
const MAX_PENDING = 1000;

export interface UpstreamNeeds {
  readonly site: Pick<Site, 'log' | 'clock'>;
  readonly id: TaskId;
  /** Aborts when the task closes. */
  readonly signal: AbortSignal;
  wake(): void;
}

export class UpstreamTime {
  readonly #needs: UpstreamNeeds;
  readonly #generation: Generation;
  readonly #topic: string;
  /** By key, the latest. */
  readonly #marks = new Map<string, TimeMark>();
  readonly #pending: { watermark: number; ends: [partition: number, offset: number][] }[] = [];
  #failure: { error: unknown } | undefined;

  constructor(needs: UpstreamNeeds, generation: Generation) {
    this.#needs = needs;
    this.#generation = generation;
    this.#topic = generation.input?.name as string;
    this.#follow().catch((error) => {
      this.#failure = { error };
      needs.wake();
    });
  }

  /** The watermark that has come to hold, if there is a new one. `cursors` are by partition. */
  reached(cursors: () => ReadonlyMap<number, number>): number | undefined {
    if (this.#failure !== undefined) throw this.#failure.error;
    if (this.#pending.length === 0) return undefined;
    const read = cursors();
    const at = this.#pending.findLastIndex(({ ends }) =>
      ends.every(([partition, end]) => (read.get(partition) ?? 0) >= end),
    );
    return this.#pending.splice(0, at + 1).at(-1)?.watermark;
  }

  async #follow(): Promise<void> {
    const { site, signal, wake } = this.#needs;
    const topic = markTopicOf(this.#topic);
    while (!signal.aborted && (await site.log.describe([topic])).size === 0)
      await sleep(site.clock, POLL_MS.topic, signal);
    let from = await site.log.offset(topic, 0, 'earliest');
    for (let highest = -Infinity; !signal.aborted; await sleep(site.clock, POLL_MS.marks, signal)) {
      const to = await site.log.offset(topic, 0, 'stable');
      for await (const { records, position } of readRange(site, { topic, partition: 0, from, to }, signal)) {
        for (const record of records)
          if (record.start >= 0) this.#marks.set(String(record.key()), readMark(bytesOf(record) as Buffer, topic));
        from = position;
      }
      const watermark = lowestOf([...this.#marks.values()]);
      if (watermark <= highest) continue;
      highest = watermark;
      const ends = await this.#ends();
      if (this.#pending.length === MAX_PENDING) this.#pending.pop();
      this.#pending.push({ watermark, ends });
      wake();
    }
  }

  async #ends(): Promise<[number, number][]> {
    const { site, id } = this.#needs;
    const count = (await site.log.describe([this.#topic])).get(this.#topic)?.partitions ?? 0;
    const ends = shareOf(id, this.#generation, count).map(
      async (p): Promise<[number, number]> => [p, await site.log.offset(this.#topic, p, 'latest')],
    );
    return Promise.all(ends);
  }
}

/** Time stands still until every task of each writing stage's newest generation has a mark. */
function lowestOf(all: readonly TimeMark[]): number {
  const newest = all.reduce<TimeMark | undefined>(
    (a, b) => (a && (a.began - b.began || a.epoch - b.epoch) > 0 ? a : b),
    undefined,
  );
  const ofStage = (stage: string): number => {
    const own = all.filter(
      (mark) => mark.instance === newest?.instance && mark.epoch === newest.epoch && mark.stage === stage,
    );
    const generation = Math.max(...own.map((mark) => mark.generation));
    const marks = own.filter((mark) => mark.generation === generation);
    return marks.length < (marks[0]?.tasks ?? 1)
      ? -Infinity
      : Math.min(...marks.map(({ watermark }) => Number(watermark)));
  };
  return newest === undefined ? -Infinity : Math.min(...newest.writers.map(ofStage));
}
