/** What kafkajs's admin client lacks. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { ByteWriter } from '../../libs/values/byte-writer.js';

const text = (writer, value) => writer.int16(value.length).utf8(value);

/** Sets quotas for Headrace's client id, such as `{ producer_byte_rate: 1e6 }`. Null lifts one. */
export async function setQuotas(port, rates) {
  const request = text(new ByteWriter().int32(0).int16(49).int16(0).int32(1), 'test').int32(1).int32(1);
  text(text(request, 'client-id'), 'headrace').int32(Object.keys(rates).length);
  for (const [name, rate] of Object.entries(rates)) {
    const value = Buffer.alloc(8);
    value.writeDoubleBE(rate ?? 0);
    text(request, name)
      .raw(value)
      .int8(Number(rate === null));
  }
  const bytes = request.int8(0).written();
  bytes.writeInt32BE(bytes.length - 4);
  const socket = connect(port, '127.0.0.1');
  socket.write(bytes);
  const [reply] = await once(socket, 'data');
  socket.destroy();
  if (reply.readInt16BE(16) !== 0) throw new Error(`Kafka refused the quota with code ${reply.readInt16BE(16)}`);
}
