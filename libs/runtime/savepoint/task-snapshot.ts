import { JobError } from '../../errors/job-error.js';
import type { Snapshot, TaskStore } from '../../ports/store.js';
import { partsOf } from '../../state/key-rows.js';
import { BROADCAST_ROW, CHECKPOINT_ROW, keyOfRow, partRow } from '../../state/row.js';
import type { TaskId } from '../layout/names.js';
import { type Checkpoint, checkpointOf } from '../storage/checkpoint.js';
import type { SavepointWriter } from './savepoint-writer.js';

/** Heads are up to 2 KiB each, and parts 64 KiB. */
const HEADS_PER_READ = 2000;
const PARTS_PER_READ = 64;

/** One task's rows as they were at a cut, read while the task goes on. */
export class TaskSnapshot {
  readonly task: TaskId;
  checkpoint: Checkpoint | undefined;
  readonly #store: TaskStore;
  readonly #snapshot: Snapshot;
  readonly #number: number;
  /** The keys of the last read. They are taken out with the next, so a scan that repeats itself gives none twice. */
  #done: string[] = [];

  constructor(task: TaskId, store: TaskStore, number: number) {
    this.task = task;
    this.#store = store;
    this.#snapshot = store.snapshot(number);
    this.#number = number;
  }

  /** Returns the checkpoint's row. */
  async take(): Promise<Buffer | null> {
    await this.#snapshot.take();
    const [row] = await this.#read([CHECKPOINT_ROW]);
    this.checkpoint = checkpointOf(row, this.task.partition);
    return row;
  }

  async keepAlive(): Promise<void> {
    await this.#snapshot.read([], []);
  }

  drop(): Promise<void> {
    return this.#snapshot.drop();
  }

  async writeBroadcast(writer: SavepointWriter): Promise<void> {
    const [head] = await this.#read([BROADCAST_ROW]);
    if (head === null) return;
    writer.key(undefined, head);
    await this.#writeParts(writer, BROADCAST_ROW, head);
  }

  /** A key that has been deleted since the cut is no longer in the view, and is found among those put aside. */
  async writeKeys(writer: SavepointWriter): Promise<void> {
    const { keys = 0, bytes = 0 } = this.checkpoint?.stage?.totals ?? {};
    const left = { keys, bytes };
    for (const scan of [async (at: string) => (await this.#store.scan(at)).found, this.#snapshot.scanReplaced]) {
      for (let cursor: string | undefined; left.keys > 0 && cursor !== '0'; ) {
        const page = await scan(cursor ?? '0');
        const ids = [...new Set(page.ids)].filter((id) => keyOfRow(id) !== undefined);
        for (let at = 0; at < ids.length; at += HEADS_PER_READ)
          await this.#write(writer, ids.slice(at, at + HEADS_PER_READ), left);
        cursor = page.cursor;
      }
    }
    if (left.keys !== 0 || left.bytes !== 0) throw this.#lost();
  }

  async #write(writer: SavepointWriter, ids: string[], left: { keys: number; bytes: number }): Promise<void> {
    const heads = await this.#read(ids);
    for (const [at, head] of heads.entries()) {
      if (head === null) continue;
      writer.key(keyOfRow(ids[at]), head);
      left.keys--;
      left.bytes -= head.length + (partsOf(head) > 0 ? await this.#writeParts(writer, ids[at], head) : 0);
      if (writer.full) await writer.flush();
    }
    this.#done = ids;
  }

  /** Returns their bytes. */
  async #writeParts(writer: SavepointWriter, row: string, head: Buffer): Promise<number> {
    let bytes = 0;
    for (let first = 0, parts = partsOf(head); first < parts; first += PARTS_PER_READ) {
      const ids = Array.from({ length: Math.min(PARTS_PER_READ, parts - first) }, (_, at) => partRow(row, first + at));
      for (const part of await this.#read(ids)) {
        if (part === null) throw this.#lost();
        writer.part(part);
        bytes += part.length;
        if (writer.full) await writer.flush();
      }
    }
    return bytes;
  }

  async #read(ids: readonly string[]): Promise<(Buffer | null)[]> {
    const { number, found } = await this.#snapshot.read(ids, this.#done.splice(0));
    if (number > this.#number)
      throw new JobError('A later savepoint of this app has begun, and a job can serve only one at a time.');
    if (number < this.#number) throw this.#lost();
    return found;
  }

  #lost(): Error {
    return new Error(`Redis no longer has ${this.task.stage}/${this.task.partition} as it was at the cut`);
  }
}
