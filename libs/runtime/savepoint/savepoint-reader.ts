import { JobError, newerFormat } from '../../errors/job-error.js';
import { StoredKey } from '../../state/key-rows.js';
import type { KeyState } from '../../state/key-state.js';
import { BROADCAST_ROW } from '../../state/row.js';
import type { KeyId } from '../../values/key.js';
import { unseal } from '../../values/sealed.js';
import type { ValueReader } from '../../values/value-reader.js';
import { Item, MAGIC, SAVEPOINT_VERSION } from './format.js';
import type { SavedJob } from './saved-job.js';

/** Far above a full block with the largest row. A damaged length is not believed. */
const MAX_BLOCK_BYTES = 64 * 1024 * 1024;

/** Where a savepoint is. It is read twice. */
export interface SavepointBytes {
  readonly name: string;
  read(): AsyncIterable<Buffer>;
}

export interface SavedKey {
  readonly stage: string;
  /** Undefined for the stage's broadcast state. */
  readonly id: KeyId | undefined;
  readonly rows: Buffer[];
}

export function stateOf({ id = BROADCAST_ROW, rows }: SavedKey): KeyState {
  const stored = new StoredKey(id, rows[0]);
  for (let part = 1; part < rows.length; part++) stored.addPart(rows[part]);
  return stored.finish();
}

/** A savepoint that has been read through once and found whole. */
export class Savepoint {
  readonly name: string;
  readonly job: SavedJob;
  readonly #bytes: SavepointBytes;

  static async open(bytes: SavepointBytes): Promise<Savepoint> {
    let job: SavedJob | undefined;
    for await (const batch of batchesOf(bytes)) job = batch.job;
    return new Savepoint(bytes, job as SavedJob);
  }

  private constructor(bytes: SavepointBytes, job: SavedJob) {
    this.name = bytes.name;
    this.job = job;
    this.#bytes = bytes;
  }

  /** A stage's keys come together. */
  async *keys(): AsyncIterable<readonly SavedKey[]> {
    for await (const { job, keys } of batchesOf(this.#bytes)) {
      if (job.id !== this.job.id) throw new JobError(`${this.name} was replaced while it was being read.`);
      yield keys;
    }
  }
}

async function* batchesOf(bytes: SavepointBytes): AsyncIterable<{ job: SavedJob; keys: SavedKey[] }> {
  const damaged = (how: string): JobError => new JobError(`The savepoint ${bytes.name} is damaged: ${how}.`);
  let job: SavedJob | undefined;
  let keys: SavedKey[] = [];
  let [stage, blocks, ended] = ['', 0, false];
  for await (const block of blocksOf(bytes)) {
    const id = block.value();
    if (ended) throw damaged('more follows its end');
    if (block.varint() !== blocks++ || (job !== undefined && id !== job.id))
      throw damaged(`block ${blocks} is missing or out of place`);
    while (block.remaining > 0) {
      const item = block.uint8();
      if (item === Item.job) job = block.value() as SavedJob;
      else if (item === Item.stage) stage = block.value() as string;
      else if (item === Item.key)
        keys.push({ stage, id: block.value() as KeyId | undefined, rows: [block.raw(block.varint())] });
      else if (item === Item.part) keys.at(-1)?.rows.push(block.raw(block.varint()));
      else ended = true;
    }
    // The last key may have more rows in the next block.
    const open = ended ? [] : keys.splice(-1);
    yield { job: job as SavedJob, keys };
    keys = open;
  }
  if (!ended) throw new JobError(`The savepoint ${bytes.name} is cut short: it stops before its end.`);
}

async function* blocksOf({ name, read }: SavepointBytes): AsyncIterable<ValueReader> {
  let chunks: Buffer[] = [];
  let [held, wanted, at] = [0, MAGIC.length + 1, 0];
  let expecting: 'start' | 'length' | 'block' = 'start';
  for await (const chunk of read()) {
    chunks.push(chunk);
    for (held += chunk.length; held >= wanted; ) {
      const all = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
      const taken = all.subarray(0, wanted);
      [chunks, held] = [[all.subarray(wanted)], held - wanted];
      if (expecting === 'start') checkStart(name, taken);
      else if (expecting === 'block') yield unseal(taken, `The savepoint ${name}, at byte ${at},`);
      at += wanted;
      [expecting, wanted] = expecting === 'length' ? ['block', taken.readUInt32BE()] : ['length', 4];
      if (wanted > MAX_BLOCK_BYTES) throw new JobError(`The savepoint ${name} is damaged at byte ${at - 4}.`);
    }
  }
  if (expecting === 'start') checkStart(name, Buffer.concat(chunks));
  if (held > 0)
    throw new JobError(`The savepoint ${name} is cut short or damaged: it ends within a block, at byte ${at + held}.`);
}

function checkStart(name: string, start: Buffer): void {
  if (start.length === 0) throw new JobError(`${name} is empty, and so not a savepoint.`);
  if (start[0] === 0x1f && start[1] === 0x8b) throw new JobError(`${name} is compressed with gzip. Unpack it first.`);
  const version = start[MAGIC.length];
  if (!start.subarray(0, MAGIC.length).equals(MAGIC.subarray(0, start.length)) || version === 0)
    throw new JobError(`${name} is not a Headrace savepoint, or its start is damaged.`);
  if (version > SAVEPOINT_VERSION) throw newerFormat(`The savepoint ${name}`, version, SAVEPOINT_VERSION);
}
