/** The head of a savepoint: all but the keys. It goes by names, and says nothing of how many tasks there were. */
import type { FormerLateness } from '../../operators/window/lateness.js';
import type { Stored } from '../../plan/change.js';
import type { TopicRef } from '../layout/layout.js';
import type { Checkpoint } from '../storage/checkpoint.js';

export interface SavedJob extends Stored {
  /** Random, and in every block of the file. */
  readonly id: string;
  readonly job: string;
  readonly app: string;
  readonly takenAt: number;
  readonly stages: Readonly<Record<string, SavedStage>>;
}

export interface SavedStage {
  /**
   * As one task would have it that took over from all. Its `targets` go by each receiver's name and by the places in its
   * signature, and only a generator has a cursor.
   */
  readonly checkpoint: Checkpoint;
  readonly keys: number;
  readonly ttls: Readonly<Record<string, number>> | undefined;
  readonly formerLateness: readonly FormerLateness[] | undefined;
  /** Absent for a source that read a file. */
  readonly topic?: SavedTopic;
}

export interface SavedTopic extends TopicRef {
  readonly partitions: readonly SavedPartition[];
}

export interface SavedPartition {
  /** The first that had not been read. */
  readonly offset: number;
  /** To find that place in a copy of the topic: the record before it, and the timestamp of the one after. */
  readonly last: { readonly timestamp: number; readonly checksum: number } | undefined;
  readonly nextTime: number | undefined;
}
