import type { Scan } from '../../operators/broadcast-process.js';
import type { KeyedTotals } from '../../state/keyed-state.js';
import { CHECKPOINT_ROW, type Row } from '../../state/row.js';
import type { GeneratorState } from '../../time/watermark-generator.js';
import { beginSealed, seal, unseal } from '../../values/sealed.js';
import { ValueWriter } from '../../values/value-writer.js';
import type { TaskId } from '../layout/names.js';
import type { TaskRows } from './task-rows.js';

/** Where a task stands. It is written in every transaction, and it alone says where the task resumes. */
export interface Checkpoint {
  source?: SourceCheckpoint;
  stage?: StageCheckpoint;
  /** By downstream stage: which generation is being written, and what each edge has been told. */
  targets: Record<string, { generation: number; edges: GeneratorState[] }>;
  /** Of each `assignTimestampsAndWatermarks` in the chain. */
  generators: GeneratorState[];
  finished: Finish | undefined;
}

/** A task ends when its input does, and retires when its stage's next generation takes over. */
export type Finish = 'ended' | 'retired';

export interface SourceCheckpoint extends GeneratorState {
  cursor: unknown;
}

export interface StageCheckpoint extends GeneratorState {
  /** The lowest offset that may hold an unprocessed entry. */
  position: number;
  /** Undefined until the task has first run. */
  senders: SenderCheckpoint[] | undefined;
  valves: GeneratorState[];
  /** The last watermark that was sent on. */
  forwarded: number;
  /** True if the timers of `watermark` were firing. Only then does firing resume without a further rise. */
  firing: boolean;
  totals: KeyedTotals;
  scan: Scan | undefined;
}

export interface SenderCheckpoint extends TaskId {
  /** Its frames before this offset are done, and of the frame at this offset, `entries` entries. */
  offset: number;
  entries: number;
  closed: 'ended' | 'retired' | 'handedOver' | undefined;
  /** By edge; undefined for one without timestamps. */
  channels: ({ watermark: number; idle: boolean; aligned: boolean } | undefined)[];
}

const writer = new ValueWriter();

export function checkpointRow(checkpoint: Checkpoint): Row {
  beginSealed(writer).value(checkpoint);
  return { id: CHECKPOINT_ROW, value: seal(writer) };
}

export async function readCheckpoint(rows: TaskRows): Promise<Checkpoint | undefined> {
  const [row] = await rows.read([CHECKPOINT_ROW]);
  return row === null ? undefined : (unseal(row, 'A checkpoint').value() as Checkpoint);
}
