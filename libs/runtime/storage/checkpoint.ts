import type { Scan } from '../../operators/broadcast-process.js';
import type { KeyedTotals } from '../../state/keyed-state.js';
import { CHECKPOINT_ROW, type Row } from '../../state/row.js';
import type { ChannelState } from '../../time/channel.js';
import type { EventTimeState } from '../../time/event-time.js';
import type { TimesState } from '../../time/partition-times.js';
import type { GeneratorState } from '../../time/watermark-generator.js';
import { beginSealed, seal, unseal, versionOf } from '../../values/sealed.js';
import { ValueWriter } from '../../values/value-writer.js';
import type { TaskId } from '../layout/names.js';
import type { TaskRows } from './task-rows.js';

/** Where a task stands. It is written in every transaction, and it alone says where the task resumes. */
export interface Checkpoint {
  source?: SourceCheckpoint;
  stage?: StageCheckpoint;
  /** By the id of each downstream stage: which generation is being written, and by wire what each edge has been told. */
  targets: Record<string, { generation: number; edges: (EdgeCheckpoint | undefined)[] }>;
  /** Of each `assignTimestampsAndWatermarks` in the chain. */
  generators: TimesState[];
  finished: Finish | undefined;
  /** The cut that it is paused at. */
  cut?: number;
  /** By operator and kind of call, how many more may fail. */
  failuresLeft?: Record<string, number>;
}

/** A task ends when its input does, and retires when its stage's next generation takes over. */
export type Finish = 'ended' | 'retired';

export interface EdgeCheckpoint extends GeneratorState {
  /** True once it has ever been left out of its receivers' time, which may then be ahead of its own. */
  leftOut?: boolean;
}

export interface Cursor {
  partition: number;
  cursor: unknown;
  /** Of a topic, the leader epoch in which the records before the cursor were written. */
  epoch?: number;
}

export interface SourceCheckpoint extends TimesState {
  cursors: Cursor[];
  /** Its last confirmation, which the stamps of a later run must be above. */
  confirmed?: number;
}

export interface StageCheckpoint extends GeneratorState, EventTimeState {
  /** The lowest offset that may hold an unprocessed entry. */
  position: number;
  /** The leader epoch of the last frame that was fetched. */
  epoch?: number;
  /** Undefined until the task has first run. */
  senders: SenderCheckpoint[] | undefined;
  /** By the id of each stage, the last generation that has been dropped from `senders`. */
  forgotten?: Record<string, number>;
  /** The last watermark that was sent on. */
  forwarded: number;
  /** True if the timers of `watermark` were firing. Only then does firing resume without a further rise. */
  firing: boolean;
  totals: KeyedTotals;
  scan: Scan | undefined;
}

/** Its `stage` is an id. */
export interface SenderCheckpoint extends TaskId {
  /** Its frames before this offset are done, and of the frame at this offset, `entries` entries. */
  offset: number;
  entries: number;
  closed: 'ended' | 'retired' | 'handedOver' | undefined;
  /** From its notice. */
  fed: number | undefined;
  confirmed: number;
  /** The last cut that it has sent its marker for. */
  cut?: number;
  /** By wire; undefined for one without timestamps. */
  channels: (ChannelState | undefined)[];
}

const writer = new ValueWriter();

export function checkpointRow(checkpoint: Checkpoint): Row {
  beginSealed(writer).value(checkpoint);
  return { id: CHECKPOINT_ROW, value: seal(writer) };
}

export async function readCheckpoint(rows: TaskRows, partition: number): Promise<Checkpoint | undefined> {
  return checkpointOf((await rows.read([CHECKPOINT_ROW]))[0], partition);
}

export function checkpointOf(row: Buffer | null, partition: number): Checkpoint | undefined {
  if (row === null) return undefined;
  const checkpoint = byPartition(unseal(row, 'A checkpoint').value() as Checkpoint, partition);
  return versionOf(row) === 1 ? fromVersion1(checkpoint) : checkpoint;
}

/** In version 1 a task reads one partition, which has its own number. */
function byPartition(checkpoint: Checkpoint, partition: number): Checkpoint {
  const own = (state: TimesState): TimesState => ({
    ...state,
    partitions: state.partitions ?? [{ partition, watermark: state.watermark, idle: state.idle, byHand: state.byHand }],
  });
  const source = checkpoint.source as (SourceCheckpoint & Partial<Cursor>) | undefined;
  if (source === undefined || source.cursors !== undefined) return checkpoint;
  const cursors = [{ partition, cursor: source.cursor, epoch: source.epoch }];
  return {
    ...checkpoint,
    source: { ...own(source), cursors, confirmed: source.confirmed },
    generators: checkpoint.generators.map(own),
  };
}

/** Version 1 has no leases. With a stamp that nothing has confirmed, its idle channels hold time until they do. */
function fromVersion1(checkpoint: Checkpoint): Checkpoint {
  const { stage } = checkpoint;
  if (stage === undefined) return checkpoint;
  const senders = stage.senders?.map((sender) => ({ ...sender, confirmed: -Infinity }));
  return { ...checkpoint, stage: { ...stage, senders, stamp: 0, waiting: false } };
}
