import type { KeyId } from '../../values/key.js';
import { beginSealed, seal } from '../../values/sealed.js';
import { ValueWriter } from '../../values/value-writer.js';
import { Item, MAGIC, SAVEPOINT_VERSION } from './format.js';
import type { SavedJob } from './saved-job.js';

const BLOCK_BYTES = 256 * 1024;

/** Takes a savepoint's bytes, and resolves when it can take more. */
export type WriteBytes = (bytes: Buffer) => Promise<void>;

export class SavepointWriter {
  readonly #write: WriteBytes;
  readonly #id: string;
  readonly #block = new ValueWriter(2 * BLOCK_BYTES);
  #blocks = 0;

  constructor(write: WriteBytes, job: SavedJob) {
    this.#write = write;
    this.#id = job.id;
    this.#begin().int8(Item.job).value(job);
  }

  /** True when it is time to `flush`. */
  get full(): boolean {
    return this.#block.length >= BLOCK_BYTES;
  }

  stage(name: string): void {
    this.#block.int8(Item.stage).value(name);
  }

  key(id: KeyId | undefined, head: Buffer): void {
    this.#block.int8(Item.key).value(id);
    this.#block.varint(head.length).raw(head);
  }

  part(row: Buffer): void {
    this.#block.int8(Item.part).varint(row.length).raw(row);
  }

  async flush(): Promise<void> {
    const block = seal(this.#block);
    const length = Buffer.alloc(4);
    length.writeUInt32BE(block.length);
    const start = this.#blocks++ === 0 ? [MAGIC, Buffer.of(SAVEPOINT_VERSION)] : [];
    this.#begin();
    await this.#write(Buffer.concat([...start, length, block]));
  }

  end(): Promise<void> {
    this.#block.int8(Item.end);
    return this.flush();
  }

  #begin(): ValueWriter {
    beginSealed(this.#block).value(this.#id);
    return this.#block.varint(this.#blocks);
  }
}
