/** Notes where a source stands in its topic, so that the place can also be found where offsets differ. */
import { crc32c } from '@node-rs/crc32';
import { bytesOf, type LogRecord } from '../../ports/log.js';
import type { Generation, TopicRef } from '../layout/layout.js';
import { readRange } from '../layout/read-range.js';
import type { Site } from '../layout/site.js';
import type { Cursor } from '../storage/checkpoint.js';
import type { SavedPartition, SavedTopic } from './saved-job.js';

const AT_ONCE = 16;
/** Markers, aborted records and compaction leave gaps, so the look back widens. */
const LOOKS_BACK = [4, 256, 65_536];

export function checksumOf(record: LogRecord): number {
  return crc32c(bytesOf(record) ?? '', crc32c(record.key() ?? ''));
}

/** A few at a time, since each has a connection. */
export async function forEachPartition<T>(count: number, look: (partition: number) => Promise<T>): Promise<T[]> {
  const found: T[] = [];
  while (found.length < count) {
    const next = Array.from({ length: Math.min(AT_ONCE, count - found.length) }, (_, at) => look(found.length + at));
    found.push(...(await Promise.all(next)));
  }
  return found;
}

export async function markTopic(
  site: Site,
  { input, startOffsets }: Generation,
  cursors: readonly Cursor[],
): Promise<SavedTopic> {
  const { name, id } = input as TopicRef;
  const offsets = new Map(cursors.map(({ partition, cursor }) => [partition, cursor as number]));
  const known = (await site.log.describe([name])).get(name)?.partitions ?? 0;
  const count = Math.max(known, ...cursors.map(({ partition }) => partition + 1));
  const partitions = await forEachPartition(count, (p) =>
    markPartition(site, name, p, offsets.get(p) ?? startOffsets?.[p]),
  );
  return { name, id, partitions };
}

async function markPartition(
  site: Site,
  topic: string,
  partition: number,
  cursor: number | undefined,
): Promise<SavedPartition> {
  const [earliest, stable] = await Promise.all([
    site.log.offset(topic, partition, 'earliest'),
    site.log.offset(topic, partition, 'stable'),
  ]);
  const offset = cursor ?? earliest;
  let [last, next]: (LogRecord | undefined)[] = [];
  for (const back of LOOKS_BACK) {
    const from = Math.max(earliest, offset - back);
    for await (const { records } of readRange(site, { topic, partition, from, to: stable })) {
      last = records.findLast((record) => record.offset < offset) ?? last;
      next = records.find((record) => record.offset >= offset);
      if (next !== undefined) break;
    }
    if (last !== undefined || from === earliest) break;
  }
  return { offset, last: last && { timestamp: last.timestamp, checksum: checksumOf(last) }, nextTime: next?.timestamp };
}
