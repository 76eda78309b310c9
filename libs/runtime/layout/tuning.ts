import type { StateLimits } from '../../state/keyed-state.js';

/** Sizes and intervals. None affects what is committed, other than through how inputs interleave. */
export interface Tuning extends StateLimits {
  /** Memory for cached state, shared by the keyed tasks of a worker. */
  readonly cacheBytes: number;
  /** Keys loaded in one round trip. */
  readonly loadKeys: number;
  /** A task gives up the processor after this long, or after this many steps. */
  readonly sliceMs: number;
  readonly sliceSteps: number;
  /**
   * The least time between a worker's transactions, and the time between a task's commits under backlog, and under
   * backlog while a commit would be costly.
   */
  readonly commitMs: { readonly caughtUp: number; readonly backlog: number; readonly costly: number };
  /** How long a commit waits that has only a watermark which someone may need, and one that no one needs. */
  readonly unhurriedMs: { readonly soon: number; readonly lazy: number };
  /** How long after its last report a task's former owner is given to let go of it, before it is fenced. */
  readonly releaseMs: number;
  /** How long ahead a cut is announced, so that all sources pause at once, and how long it outlasts a silent command. */
  readonly cutNoticeMs: number;
  readonly cutLeaseMs: number;
  /** The least time between two commits that carry the group's offset. */
  readonly groupOffsetMs: number;
  /** A task commits early when it has buffered this much output, even if that is costly. */
  readonly commitBytes: number;
  readonly frameEntries: number;
  /** Rows applied to the store in one script. */
  readonly chunkRows: number;
  /** How many records a source task may read past the slowest of its companions. */
  readonly alignRecords: number;
  /**
   * Send every watermark, and merge senders entry by entry however long that means waiting, so that a run is
   * repeatable.
   */
  readonly repeatable: boolean;
}

const MIB = 1024 * 1024;

export const CLUSTER_TUNING: Tuning = {
  cacheBytes: 80 * MIB,
  openKeys: 30_000,
  loadKeys: 2000,
  wheel: { knownPages: 8192, loadedPages: 256 },
  sliceMs: 10,
  sliceSteps: Infinity,
  commitMs: { caughtUp: 25, backlog: 500, costly: 5000 },
  unhurriedMs: { soon: 200, lazy: 1000 },
  releaseMs: 4000,
  cutNoticeMs: 2300,
  cutLeaseMs: 12_000,
  groupOffsetMs: 1000,
  commitBytes: 24 * MIB,
  frameEntries: 1000,
  chunkRows: 2000,
  alignRecords: 50_000,
  repeatable: false,
};

export const LOCAL_TUNING: Tuning = {
  ...CLUSTER_TUNING,
  cacheBytes: 512 * MIB,
  alignRecords: Infinity,
  repeatable: true,
};
