import fc from 'fast-check';
import Connection from 'kafkajs/src/network/connection.js';
import { expect, test } from 'vitest';
import { RUNS } from '../../test/support/runs.js';
import { assembleLargeReplies } from './large-replies.js';

const PATTERN = Buffer.from(Array.from({ length: 251 }, (_, i) => i));

function framed(payload, id) {
  const head = Buffer.alloc(8);
  head.writeInt32BE(payload.length + 4);
  head.writeInt32BE(id, 4);
  return Buffer.concat([head, payload]);
}

test('replies come out whole and in order, however the socket cuts them', () => {
  const size = fc.oneof(fc.nat(20), fc.integer({ min: 131_060, max: 131_080 }), fc.nat(400_000));
  const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 200_000 })));
  const property = fc.property(fc.array(size, { maxLength: 6 }), cuts, (sizes, lengths) => {
    const connection = new Connection({ host: 'none', port: 1, logger: { namespace: () => ({}) } });
    const replies = [];
    connection.requestQueue.fulfillRequest = (reply) => replies.push(reply);
    assembleLargeReplies(connection);
    const payloads = sizes.map((each) => Buffer.alloc(each, PATTERN));
    const bytes = Buffer.concat(payloads.map(framed));
    for (let [at, n] = [0, 0]; at < bytes.length; n++) {
      const length = lengths[n] ?? 65_536;
      connection.processData(bytes.subarray(at, at + length));
      at += length;
    }
    expect(
      replies.map(({ correlationId, payload }) => payload.equals(payloads[correlationId]) && correlationId),
    ).toEqual(sizes.map((_, id) => id));
  });
  fc.assert(property, RUNS);
});
