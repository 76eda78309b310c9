import type { Connection } from './kafkajs.js';

const LARGE_BYTES = { least: 128 * 1024, most: 64 * 1024 * 1024 };

/**
 * kafkajs keeps a reply's chunks until it has them all, by when the collector has promoted them, and then keeps the reply
 * until the next. This copies each chunk of a large one into its place as it comes.
 */
export function assembleLargeReplies(connection: Connection): void {
  const process = connection.processData.bind(connection);
  let reply: Buffer | undefined;
  let filled = 0;
  const take = (chunk: Buffer): void => {
    if (reply === undefined) {
      process(chunk);
      if (connection.bytesBuffered === 0) connection.chunks = [];
      if (connection.bytesNeeded < LARGE_BYTES.least || connection.bytesNeeded > LARGE_BYTES.most) return;
      reply = Buffer.allocUnsafe(connection.bytesNeeded);
      filled = connection.chunks[0].copy(reply);
      Object.assign(connection, { chunks: [], bytesBuffered: 0 });
      return;
    }
    const [whole, copied] = [reply, chunk.copy(reply, filled)];
    filled += copied;
    if (filled < whole.length) return;
    reply = undefined;
    take(whole);
    if (copied < chunk.length) take(chunk.subarray(copied));
  };
  connection.processData = take;
}
