import type { WheelLimits } from '../../state/timer-wheel.js';

/** Sizes and intervals. None affects what is committed, other than through how inputs interleave. */
export interface Tuning {
  /** Estimated heap for cached state, shared by the keyed tasks of a worker. */
  readonly cacheBytes: number;
  /** Keys loaded in one round trip. */
  readonly loadKeys: number;
  readonly wheel: WheelLimits;
  /** A task gives up the processor after this long, or after this many steps. */
  readonly sliceMs: number;
  readonly sliceSteps: number;
  /**
   * The time between a task's commits: when caught up, under backlog, and under backlog while a commit would be costly.
   */
  readonly commitMs: { readonly caughtUp: number; readonly backlog: number; readonly costly: number };
  /** The least time between two commits that carry the group's offset. */
  readonly groupOffsetMs: number;
  /** A task commits early when it has buffered this much output. */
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
  cacheBytes: 128 * MIB,
  loadKeys: 2000,
  wheel: { knownPages: 8192, loadedPages: 256 },
  sliceMs: 10,
  sliceSteps: Infinity,
  commitMs: { caughtUp: 50, backlog: 500, costly: 5000 },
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
