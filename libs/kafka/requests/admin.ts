/** Requests that change topics, in versions that say why they are refused. */
import type { ByteReader } from '../../values/byte-reader.js';
import { ByteWriter } from '../../values/byte-writer.js';
import { Code, refusal } from '../kafka-error.js';
import type { Request } from '../link.js';
import { readCount, readString, repeat, skipTags, writeCompactString, writeString } from './fields.js';

const TIMEOUT_MS = 20_000;

export interface NewTopic {
  readonly name: string;
  readonly partitions: number;
  /** -1 follows the broker's default. */
  readonly replicationFactor: number;
  readonly configs: Readonly<Record<string, string | number>>;
}

/** What a topic has or would have, with the cluster's defaults filled in. All is unknown if it existed already. */
export interface MadeTopic {
  readonly replicas: number;
  readonly config: ReadonlyMap<string, string>;
}

/** With `dryRun` the broker only says what it would do. */
export function createTopics(topics: readonly NewTopic[], dryRun = false): Request<MadeTopic[]> {
  const body = new ByteWriter().int8(0).varint(topics.length + 1);
  for (const { name, partitions, replicationFactor, configs } of topics) {
    writeCompactString(body, name).int32(partitions).int16(replicationFactor).varint(1);
    body.varint(Object.keys(configs).length + 1);
    for (const [key, value] of Object.entries(configs))
      writeCompactString(writeCompactString(body, key), String(value)).int8(0);
    body.int8(0);
  }
  body.int32(TIMEOUT_MS).int8(Number(dryRun)).int8(0);
  const decode: Request<MadeTopic[]>['decode'] = (reply, throttled) => {
    const text = (): string => reply.text(readCount(reply));
    skipTags(reply);
    throttled(reply.int32());
    return repeat(readCount(reply), () => {
      const [name, code, detail, , replicas] = [text(), reply.int16(), text(), reply.int32(), reply.int16()];
      if (code !== 0 && code !== Code.topicExists) throw refusal(code, `create topic ${name}`, detail);
      const config = repeat(readCount(reply), (): [string, string] => {
        const entry: [string, string] = [text(), text()];
        reply.skip(3);
        skipTags(reply);
        return entry;
      });
      skipTags(reply);
      return { replicas, config: new Map(config) };
    });
  };
  return { key: 19, version: 5, action: 'create topics', body: [body.written()], decode };
}

export function createPartitions(topic: string, count: number): Request<void> {
  const action = `add partitions to ${topic}`;
  const body = writeString(new ByteWriter().int32(1), topic).int32(count).int32(-1).int32(TIMEOUT_MS).int8(0);
  const decode = eachTopic((reply) => {
    const [code, detail] = [reply.int16(), readString(reply)];
    if (code !== 0) throw refusal(code, action, detail);
  });
  return { key: 37, version: 1, action, body: [body.written()], decode };
}

export function deleteTopics(topics: readonly string[]): Request<void> {
  const action = `delete ${topics.join(', ')}`;
  const body = new ByteWriter().int32(topics.length);
  for (const topic of topics) writeString(body, topic);
  const decode = eachTopic((reply) => {
    const code = reply.int16();
    if (code !== 0 && code !== Code.unknownTopic) throw refusal(code, action);
  });
  return { key: 20, version: 3, action, body: [body.int32(TIMEOUT_MS).written()], decode };
}

export function deleteRecords(topic: string, partition: number, before: number): Request<void> {
  const action = `delete records of ${topic}`;
  const body = writeString(new ByteWriter().int32(1), topic).int32(1).int32(partition).int64(before).int32(TIMEOUT_MS);
  const decode = eachTopic((reply) => {
    reply.skip(16);
    const code = reply.int16();
    if (code !== 0) throw refusal(code, action);
  });
  return { key: 21, version: 1, action, body: [body.written()], decode };
}

/** For a reply that is its throttle time and a list of topics. `read` takes what follows each name. */
function eachTopic(read: (reply: ByteReader) => void): Request<void>['decode'] {
  return (reply, throttled) => {
    throttled(reply.int32());
    repeat(reply.int32(), () => [readString(reply), read(reply)]);
  };
}
