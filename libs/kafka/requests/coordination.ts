/** Requests to coordinators whose kafkajs versions hide what we need to know. */
import { ByteWriter } from '../../values/byte-writer.js';
import { Code, refusal } from '../kafka-error.js';
import type { ProducerIdentity } from '../kafkajs.js';
import type { Request } from '../link.js';
import { readString, repeat, writeString } from './fields.js';

/** Of the refusals in the reply, it gives the one that is the cause, with its topic. */
export function addPartitionsToTxn(
  { transactionalId, producerId, producerEpoch }: ProducerIdentity,
  topics: readonly { topic: string; partitions: readonly number[] }[],
): Request<void> {
  const body = writeString(new ByteWriter(), transactionalId).int64(Number(producerId)).int16(producerEpoch);
  body.int32(topics.length);
  for (const { topic, partitions } of topics) {
    writeString(body, topic).int32(partitions.length);
    for (const partition of partitions) body.int32(partition);
  }
  const decode: Request<void>['decode'] = (reply, throttled) => {
    throttled(reply.int32());
    const results = repeat(reply.int32(), () => {
      const topic = readString(reply);
      return repeat(reply.int32(), () => ({ topic, partition: reply.int32(), code: reply.int16() }));
    });
    const refused = results.flat().filter(({ code }) => code !== 0);
    const cause = refused.find(({ code }) => code !== Code.notAttempted) ?? refused[0];
    if (cause !== undefined) throw refusal(cause.code, `write to ${cause.topic}`);
  };
  return { key: 24, version: 1, action: 'begin a transaction', body: [body.written()], decode };
}

export interface Joined {
  readonly memberId: string;
  /** Undefined if the reply only gives the member its id, with which it must ask again. */
  readonly generationId: number | undefined;
  readonly members: readonly { memberId: string; memberMetadata: Buffer }[];
}

export function joinGroup(group: string, memberId: string, sessionTimeout: number, metadata: Buffer): Request<Joined> {
  const action = `let us join group ${group}`;
  const body = writeString(new ByteWriter(), group).int32(sessionTimeout).int32(sessionTimeout);
  writeString(writeString(body, memberId).int16(-1), 'consumer').int32(1);
  writeString(body, 'headrace').int32(metadata.length).raw(metadata);
  const decode: Request<Joined>['decode'] = (reply, throttled) => {
    throttled(reply.int32());
    const [code, generationId] = [reply.int16(), reply.int32()];
    if (code !== 0 && code !== Code.memberIdRequired) throw refusal(code, action);
    const [, , given] = repeat(3, () => readString(reply) as string);
    const members = repeat(reply.int32(), () => {
      const [id] = repeat(2, () => readString(reply) as string);
      return { memberId: id, memberMetadata: reply.raw(reply.int32()) };
    });
    return { memberId: given, generationId: code === 0 ? generationId : undefined, members };
  };
  return { key: 11, version: 5, action, body: [body.written()], decode };
}
