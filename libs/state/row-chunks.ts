import { ByteReader } from '../values/byte-reader.js';
import { ByteWriter } from '../values/byte-writer.js';
import type { Row, RowSink } from './row.js';

const MAX_CHUNK_BYTES = 4 * 1024 * 1024;

/**
 * Rows in one buffer, since ioredis spends about a microsecond on each argument. Each is a 4-byte length and the id, then
 * the same for a value. Empty deletes.
 */
export class PackedRows implements RowSink {
  count = 0;
  readonly #writer: ByteWriter;

  static of(rows: readonly Row[]): PackedRows {
    const packed = new PackedRows();
    for (const row of rows) packed.push(row);
    return packed;
  }

  constructor(capacity?: number) {
    this.#writer = new ByteWriter(capacity);
  }

  get size(): number {
    return this.#writer.length;
  }

  get bytes(): Buffer {
    return this.#writer.written();
  }

  push({ id, value }: Row): void {
    const writer = this.#writer;
    const start = writer.int32(0).length;
    writer.utf8(id).view.setInt32(start - 4, writer.length - start);
    writer.int32(value?.length ?? 0);
    if (value !== null) writer.raw(value);
    this.count++;
  }

  *[Symbol.iterator](): Iterator<Row> {
    for (const reader = new ByteReader(this.bytes); reader.remaining > 0; ) {
      const id = reader.text(reader.int32());
      const size = reader.int32();
      yield { id, value: size === 0 ? null : Buffer.from(reader.raw(size)) };
    }
  }
}

/** Cuts rows into what one script applies. As objects, they would outlive the nursery while Kafka commits. */
export class RowChunks implements RowSink {
  readonly chunks: PackedRows[] = [new PackedRows()];
  count = 0;
  readonly #maxRows: number;

  constructor(maxRows: number) {
    this.#maxRows = maxRows;
  }

  push(row: Row): void {
    let last = this.chunks[this.chunks.length - 1];
    if (last.count >= this.#maxRows || last.size >= MAX_CHUNK_BYTES) {
      last = new PackedRows(Math.ceil(last.size * 1.1));
      this.chunks.push(last);
    }
    last.push(row);
    this.count++;
  }
}
