/** What the runtime needs of Kafka. Any rejection that is not a `JobError` is taken for a passing fault. */

export type Bytes = Uint8Array | string;
export type Headers = Readonly<Record<string, Bytes | null>>;
export type Compression = 'gzip' | 'snappy' | 'lz4' | 'zstd';

export interface TopicInfo {
  /** Differs when a topic is deleted and made anew. */
  readonly id: string;
  readonly partitions: number;
}

/** The id of every topic in a cluster that does not give ids yet. */
export const NO_TOPIC_ID = 'AAAAAAAAAAAAAAAAAAAAAA';

/** False only if the ids show that the topic was made anew. */
export function isSameTopic(id: string, other: string): boolean {
  return id === other || id === NO_TOPIC_ID || other === NO_TOPIC_ID;
}

export interface TopicSpec {
  readonly name: string;
  readonly partitions: number;
  /** Frames are deleted only by `truncate`. A changelog is compacted, and so is a table, which is an output. */
  readonly kind: 'frames' | 'changelog' | 'output' | 'table';
}

export interface LogRecord {
  readonly offset: number;
  readonly timestamp: number;
  /** The value is `bytes` from `start` to `end`, so that reading makes no Buffer for each record. */
  readonly bytes: Buffer;
  /** Negative for a tombstone. */
  readonly start: number;
  readonly end: number;
  key(): Buffer | null;
  headers(): Record<string, Buffer | null>;
}

export function bytesOf(record: LogRecord): Buffer | null {
  return record.start < 0 ? null : record.bytes.subarray(record.start, record.end);
}

/** Reads one partition's committed records, fetching only a little ahead of what is taken. */
export interface LogReader {
  /** The next records, or undefined if none has arrived. Throws `OutOfRange` and other faults. */
  take(): readonly LogRecord[] | undefined;
  /** The offset after all that has been taken, past markers and aborted records. */
  readonly position: number;
  /** How many offsets can be read from `position` on, as far as is known. */
  readonly lag: number;
  /** The leader epoch at `position`. A later reader that is given it can tell if what was taken has been lost. */
  readonly epoch?: number;
  /** True only if the present leader says that nothing follows `position`, not even an open transaction. */
  readonly caughtUp: boolean;
  close(): void;
}

/** The partition's present leader does not have the reader's position. */
export class OutOfRange extends Error {}

/** A new leader lacks records that have been read, and may have others in their place from offset `at` on. */
export class Truncated extends OutOfRange {
  readonly at: number;

  constructor(at: number) {
    super(`the log was truncated to offset ${at}`);
    this.at = at;
  }
}

/** One partition, as a producer writes to it. */
export interface Destination {
  /**
   * The bytes are copied. Unless it is `firm`, `timestamp` is a wish: the wall clock takes its place if it is NaN or the
   * topic would not keep it.
   */
  append(key: Bytes | null, value: Bytes | null, timestamp: number, headers?: Headers, firm?: boolean): void;
  readonly maxRecordBytes: number;
  /**
   * The offset after the last record committed here. One commit's records have consecutive offsets if no one else
   * writes.
   */
  readonly endOffset: number;
}

export interface GroupPosition {
  readonly group: string;
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
}

/** What was appended to some buffers, on its way into a transaction. */
export interface Parcel {
  readonly bytes: number;
}

/** Where one writer collects records, apart from all others of its producer. */
export interface Buffers {
  /** One destination for each partition. `follow` adds to the array. */
  open(topic: string, compression?: Compression): Promise<Destination[]>;
  /** Takes up the partitions that are known to have been added to the open topics. */
  follow?(): void;
  readonly pendingBytes: number;
  /** Hands over all that has been appended. */
  drain(): Parcel;
}

/** The holder of a transactional id. After a rejection the outcome is unknown, and it must not be used again. */
export interface Producer extends Buffers {
  /** How much a commit should have at most. It is `tight` under a quota, when even a little more would take long. */
  readonly budget?: { readonly bytes: number; readonly tight: boolean };
  /** Makes further buffers, whose parcels it can commit. */
  buffers(): Buffers;
  /** Commits the parcels, by default one of its own, as one transaction. One commit runs at a time. */
  commit(parcels?: readonly Parcel[], positions?: readonly GroupPosition[]): Promise<void>;
}

export interface Membership {
  /** Asks the group whether this member still has `partition`. */
  confirm(partition: number): Promise<boolean>;
  leave(): Promise<void>;
}

export interface GroupRequest {
  readonly group: string;
  /** What the members share out. Of members that disagree on the count, only those with the highest get any. */
  readonly topic: string;
  readonly partitions: number;
  /** Where each of those stands for every so many of the topic's own, how many that has. Kafka's tools show them. */
  spreadOver?(): number | undefined;
  assigned(partitions: readonly number[]): void;
  failed(error: unknown): void;
}

export interface Log {
  /** Topics that do not exist are left out. */
  describe(topics: readonly string[]): Promise<Map<string, TopicInfo>>;
  /** Creates those that do not exist, and resolves when all can be used. */
  create(topics: readonly TopicSpec[]): Promise<Map<string, TopicInfo>>;
  /** Throws if an internal topic that exists has settings that would lose data, and returns lesser flaws. */
  checkSettings?(topics: readonly TopicSpec[]): Promise<string[]>;
  grow(topic: string, partitions: number): Promise<void>;
  remove(topics: readonly string[]): Promise<void>;
  /** `latest` counts open transactions, and `stable` ends before the first. A number asks for the first offset at or after that time. */
  offset(topic: string, partition: number, at: 'earliest' | 'latest' | 'stable' | number): Promise<number>;
  /** How long a compacted topic keeps a tombstone, in milliseconds. */
  tombstoneLife(topic: string): Promise<number>;
  /**
   * `wake` is called whenever `take` or `caughtUp` may have news. Readers of different partitions with one name in
   * `together` share their requests.
   */
  read(topic: string, partition: number, from: number, wake: () => void, epoch?: number, together?: string): LogReader;
  /** Takes over a transactional id, settling its open transaction and shutting out its former holder. */
  fence(transactionalId: string): Promise<Producer>;
  truncate(topic: string, partition: number, before: number): Promise<void>;
  join(request: GroupRequest): Membership;
  /** The offset that a group last committed, if any. */
  groupOffset(position: Omit<GroupPosition, 'offset'>): Promise<number | undefined>;
  /** How many members each group has. */
  members(groups: readonly string[]): Promise<number[]>;
  removeGroups(groups: readonly string[]): Promise<void>;
  close(): Promise<void>;
}
