/**
 * Says where a source goes on after a savepoint. In the topic that it read, that is its offsets. In a copy it is after
 * the last record that it had read, which is known by its timestamp and content. Where that is not found, it goes by time,
 * early enough that reading a record twice is likelier than passing one over.
 */
import { JobError } from '../../errors/job-error.js';
import { isSameTopic, NO_TOPIC_ID, type TopicInfo } from '../../ports/log.js';
import { showTime } from '../../time/show-time.js';
import { sourceTopic } from '../layout/names.js';
import { readRange } from '../layout/read-range.js';
import type { Site } from '../layout/site.js';
import type { SavedJob, SavedPartition, SavedTopic } from './saved-job.js';
import { checksumOf, forEachPartition } from './topic-marks.js';

/** How far past the first record of its time the last one that was read is looked for. */
const MAX_SEARCHED = 1_000_000;
const MAX_SHOWN = 8;

export interface Resumption {
  /** By partition. Without them, the source's `startAt` decides. */
  readonly offsets: readonly number[] | undefined;
  /** True if each partition is the one that had its number, and so keeps its watermark. */
  readonly samePartitions: boolean;
  readonly notes: readonly string[];
}

type Way = 'saved' | 'given' | 'found' | 'repeated' | 'time' | 'unread';

interface Place {
  readonly partition: number;
  readonly offset: number;
  readonly way: Way;
  /** How many offsets the partition has before and after it. */
  readonly before: number;
  readonly after: number;
}

export interface ResumeRequest {
  readonly source: string;
  readonly topic: TopicInfo;
  readonly saved: SavedTopic | undefined;
  /** By partition. */
  readonly given: ReadonlyMap<number, number>;
}

export async function resumptionOf(
  site: Site,
  job: SavedJob,
  { source, topic, saved, given }: ResumeRequest,
): Promise<Resumption> {
  const name = sourceTopic(site, source);
  const stray = [...given.keys()].find((partition) => partition >= topic.partitions);
  if (stray !== undefined)
    throw new JobError(`--offsets names partition ${stray} of ${name}, which has ${topic.partitions}.`);
  if (saved === undefined && given.size === 0) {
    const note = `${source} has no offsets in the savepoint, and begins at its startAt. Records that the state has had already would count twice; --offsets can leave them out.`;
    return { offsets: undefined, samePartitions: false, notes: [note] };
  }
  const isSame =
    saved !== undefined &&
    (saved.id === NO_TOPIC_ID || topic.id === NO_TOPIC_ID ? saved.name === name : isSameTopic(saved.id, topic.id));
  const sameCount = saved?.partitions.length === topic.partitions;
  const since = saved && firstUnreadTime(saved, job.takenAt);
  const places = await forEachPartition(topic.partitions, async (partition): Promise<Place> => {
    const at = (time: Parameters<Site['log']['offset']>[2]): Promise<number> => site.log.offset(name, partition, time);
    const [earliest, latest] = await Promise.all([at('earliest'), at('latest')]);
    const own = saved?.partitions[partition];
    const place = (offset: number, way: Way): Place => {
      if (offset > latest)
        throw new JobError(
          `${name} partition ${partition} ends at offset ${latest}, so ${source} cannot go on from ${offset}.`,
        );
      if (offset < earliest && way === 'given')
        throw new JobError(
          `${name} partition ${partition} begins at offset ${earliest}, so ${source} cannot go on from ${offset}.`,
        );
      return { partition, offset, way, before: offset - earliest, after: latest - offset };
    };
    if (given.has(partition)) return place(given.get(partition) as number, 'given');
    if (isSame) return place(own?.offset ?? earliest, 'saved');
    if (since === undefined)
      throw new JobError(`--offsets must name every partition of ${name}, since the savepoint has none for ${source}.`);
    const found = sameCount ? await findAfter(site, name, partition, own?.last) : undefined;
    if (found !== undefined) return place(found.offset, found.isOnly ? 'found' : 'repeated');
    return sameCount && own?.offset === 0 ? place(earliest, 'unread') : place(await at(Math.max(0, since)), 'time');
  });
  if (saved !== undefined) await checkCaughtUp(site, name, saved, places);
  const samePartitions = isSame || (sameCount && places.every(({ way }) => way !== 'time'));
  return { offsets: places.map(({ offset }) => offset), samePartitions, notes: notesOn(source, name, places, since) };
}

/** A copy that lags would get records that have been read, after the place where the source goes on. */
async function checkCaughtUp({ log }: Site, topic: string, saved: SavedTopic, places: readonly Place[]): Promise<void> {
  const byTime = places.filter(({ way, before, after }) => way === 'time' && before + after > 0);
  const lastTimes = saved.partitions.map(({ last }) => last?.timestamp ?? 0);
  const keepsPartitions = places.some(({ way }) => way === 'found' || way === 'repeated');
  const reached = await Promise.all(
    byTime.map(async ({ partition, offset, after }) => {
      const time = keepsPartitions ? lastTimes[partition] : Math.max(...lastTimes);
      return (await log.offset(topic, partition, Math.max(0, time))) < offset + after;
    }),
  );
  if (reached.includes(false) && (keepsPartitions || !reached.includes(true)))
    throw new JobError(
      `${topic} ends before the last records that the savepoint has read, so it seems to be a copy that has not caught up. Wait until it has, or give --offsets.`,
    );
}

/** What a partition that had been read to its end gets next is taken to be no older than the newest that was read. */
function firstUnreadTime({ partitions }: SavedTopic, takenAt: number): number {
  const read = partitions.flatMap(({ last }) => last?.timestamp ?? []);
  const newest = Math.min(takenAt, read.length > 0 ? Math.max(...read) : 0);
  return Math.min(...partitions.map(({ nextTime }) => nextTime ?? newest));
}

/** Of records that are alike, it takes the first. */
async function findAfter(
  site: Site,
  topic: string,
  partition: number,
  last: SavedPartition['last'],
): Promise<{ offset: number; isOnly: boolean } | undefined> {
  if (last === undefined) return undefined;
  const from = await site.log.offset(topic, partition, last.timestamp < 0 ? 'earliest' : last.timestamp);
  const to = Math.min(from + MAX_SEARCHED, await site.log.offset(topic, partition, 'stable'));
  const alike: number[] = [];
  for await (const { records } of readRange(site, { topic, partition, from, to })) {
    for (const record of records)
      if (record.timestamp === last.timestamp && checksumOf(record) === last.checksum) alike.push(record.offset);
    if (alike.length > 1 || (alike.length > 0 && records.at(-1)?.timestamp !== last.timestamp)) break;
  }
  return alike.length === 0 ? undefined : { offset: alike[0] + 1, isOnly: alike.length === 1 };
}

function notesOn(source: string, topic: string, places: readonly Place[], since: number | undefined): string[] {
  const note = (ways: readonly Way[], text: (own: readonly Place[]) => string): string[] => {
    const own = places.filter(({ way }) => ways.includes(way));
    const shown = own.slice(0, MAX_SHOWN).map(({ partition, offset }) => `${partition}:${offset}`);
    return own.length === 0
      ? []
      : [
          `${source} goes on in ${topic} at ${shown.join(',')}${own.length > MAX_SHOWN ? ' and so on' : ''}, ${text(own)}`,
        ];
  };
  const sum = (own: readonly Place[], side: 'before' | 'after'): number =>
    own.reduce((all, place) => all + place[side], 0);
  return [
    ...note(['saved'], (own) => {
      const lost = own.reduce((all, { before }) => all + Math.max(0, -before), 0);
      return `as the savepoint has it.${lost > 0 ? ` ${lost} offsets from there on have been deleted, so it needs --skip-lost.` : ''}`;
    }),
    ...note(['given'], () => 'as given.'),
    ...note(['found', 'unread'], () => 'just after the last record that it had read. Nothing there is read twice.'),
    ...note(
      ['repeated'],
      () =>
        'after the first of several records that are just like the last it had read. Those up to the last of them may be read twice.',
    ),
    ...note(
      ['time'],
      (own) =>
        `by the time ${showTime(since as number)}, since the last record that it had read is not there. What it had read and now meets again will be read twice. ` +
        `There are ${sum(own, 'after')} records from there on so far, and the ${sum(own, 'before')} before are passed over. --offsets can say exactly where.`,
    ),
  ];
}
