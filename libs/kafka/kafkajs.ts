/**
 * kafkajs's private broker layer, typed. Its own producer and consumer lose, double and leak records in
 * transactions, so only its connections, TLS, SASL and plain requests are used. The version is pinned.
 */

import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { Mechanism, SASLOptions } from 'kafkajs';
import { ByteWriter } from '../values/byte-writer.js';
import { assembleLargeReplies } from './large-replies.js';

export interface Address {
  readonly host: string;
  readonly port: number;
  /** The broker's, if the address is one that the cluster has given. */
  readonly id?: number;
}

export function nameOf({ host, port }: Address): string {
  return `${host}:${port}`;
}

export interface Security {
  readonly ssl?: ConnectionOptions;
  readonly sasl?: SASLOptions | Mechanism;
}

interface RequestQueue {
  readonly pending: readonly unknown[];
  scheduleCheckPendingRequests(): void;
  maybeThrottle(ms: number): void;
  push(request: { entry: QueueEntry; expectResponse: true; sendRequest(): void }): void;
}

interface QueueEntry {
  readonly correlationId: number;
  resolve(reply: { payload: Buffer }): void;
  reject(error: Error): void;
}

export interface Connection {
  /** What has come of the next reply, and how much of it `processData` is waiting for. */
  chunks: Buffer[];
  readonly bytesBuffered: number;
  readonly bytesNeeded: number;
  processData(chunk: Buffer): void;
  readonly requestQueue: RequestQueue;
  readonly socket: Socket;
  /** How long a login lasts, in milliseconds, and how long before its end the next is made. */
  readonly sessionLifetime: { toNumber(): number };
  readonly reauthenticationThreshold: number;
  /** Logs in again if the SASL session is near its end. */
  authenticate(): Promise<void>;
  failIfNotConnected(): void;
  nextCorrelationId(): number;
}

interface ConnectionPool {
  readonly pool: Connection[];
}

export interface ProducerIdentity {
  readonly transactionalId: string;
  readonly producerId: string;
  readonly producerEpoch: number;
}

interface Member {
  readonly groupId: string;
  readonly memberId: string;
}

type ByTopic<P> = { topic: string; partitions: P[] }[];

export interface Broker {
  readonly connectionPool: ConnectionPool;
  readonly versions: Record<number, { minVersion: number; maxVersion: number } | undefined>;
  connect(): Promise<void>;
  findGroupCoordinator(args: { groupId: string; coordinatorType: 0 | 1 }): Promise<{ coordinator: Address }>;
  initProducerId(args: {
    transactionalId: string;
    transactionTimeout: number;
  }): Promise<Omit<ProducerIdentity, 'transactionalId'>>;
  addOffsetsToTxn(args: ProducerIdentity & { groupId: string }): Promise<unknown>;
  txnOffsetCommit(
    args: ProducerIdentity & { groupId: string; topics: ByTopic<{ partition: number; offset: number }> },
  ): Promise<unknown>;
  endTxn(args: ProducerIdentity & { transactionResult: true }): Promise<unknown>;
  syncGroup(
    args: Member & { generationId: number; groupAssignment: { memberId: string; memberAssignment: Buffer }[] },
  ): Promise<{ memberAssignment: Buffer }>;
  heartbeat(args: Member & { groupGenerationId: number }): Promise<unknown>;
  offsetFetch(args: {
    groupId: string;
    topics: ByTopic<{ partition: number }>;
  }): Promise<{ responses: ByTopic<{ offset: string }> }>;
  leaveGroup(args: Member): Promise<unknown>;
  describeGroups(args: { groupIds: string[] }): Promise<{ groups: { members: unknown[] }[] }>;
  deleteGroups(groupIds: string[]): Promise<{ results: { errorCode: number }[] }>;
  describeConfigs(args: {
    resources: { type: 2 | 4; name: string; configNames: string[] }[];
  }): Promise<{ resources: { configEntries: { configName: string; configValue: string }[] }[] }>;
}

const CLIENT_ID = 'headrace';

const require = createRequire(import.meta.url);
const BrokerClass = require('kafkajs/src/broker');
const ConnectionPoolClass = require('kafkajs/src/network/connectionPool');
const defaultSocketFactory = require('kafkajs/src/network/socketFactory');

export const { errorCodes } = require('kafkajs/src/protocol/error') as {
  errorCodes: { code: number; type: string; message: string }[];
};

interface Subscription {
  version: number;
  topics: string[];
  userData: Buffer;
}
interface Assignment {
  version: number;
  assignment: Record<string, number[]>;
}
export const { MemberMetadata, MemberAssignment } = require('kafkajs/src/consumer/assignerProtocol') as {
  MemberMetadata: { encode(subscription: Subscription): Buffer; decode(bytes: Buffer): Subscription };
  MemberAssignment: { encode(assignment: Assignment): Buffer; decode(bytes: Buffer): Assignment | null };
};

/** Errors reach us as rejections, and kafkajs's own log lines could carry credentials. */
const logger = {
  namespace: (): unknown => logger,
  debug(): void {},
  info(): void {},
  warn(): void {},
  error(): void {},
};

export function createBroker(
  address: Address,
  security: Security,
  events: { opened(socket: Socket): void; throttled(ms: number): void },
): Broker {
  const openSocket = defaultSocketFactory();
  const connectionPool: ConnectionPool = new ConnectionPoolClass({
    ...address,
    ...security,
    logger,
    clientId: CLIENT_ID,
    connectionTimeout: 10_000,
    // Its check wakes ten times a second for each socket. `Link` has a timeout of its own.
    enforceRequestTimeout: false,
    socketFactory(options: unknown): Socket {
      const socket: Socket = openSocket(options);
      events.opened(socket);
      return socket;
    },
  });
  // One connection serves all requests, since whatever waits long gets a link of its own.
  connectionPool.pool[1] = connectionPool.pool[0];
  const [connection] = connectionPool.pool;
  // As it comes this is 10 s, and with a session that is no longer, every login would call for the next.
  Object.defineProperty(connection, 'reauthenticationThreshold', {
    get: () => Math.min(60_000, Math.floor(connection.sessionLifetime.toNumber() / 3)),
  });
  assembleLargeReplies(connection);
  const queue = connection.requestQueue;
  queue.maybeThrottle = events.throttled;
  const schedule = queue.scheduleCheckPendingRequests.bind(queue);
  // As it comes, this re-arms a timer for ever: about 900 wake-ups a second for each socket.
  queue.scheduleCheckPendingRequests = (): void => {
    if (queue.pending.length > 0) schedule();
  };
  return new BrokerClass({ connectionPool, logger, allowAutoTopicCreation: false });
}

/**
 * Sends a request whose body is `parts`, and returns the reply's body. kafkajs's own `send` would copy them twice, into
 * buffers of up to twice the size.
 */
export async function sendParts(
  broker: Broker,
  key: number,
  version: number,
  parts: readonly Buffer[],
): Promise<Buffer> {
  const [connection] = broker.connectionPool.pool;
  await connection.authenticate();
  connection.failIfNotConnected();
  const correlationId = connection.nextCorrelationId();
  const header = new ByteWriter().int32(0).int16(key).int16(version).int32(correlationId);
  header.int16(CLIENT_ID.length).utf8(CLIENT_ID);
  header.view.setInt32(
    0,
    parts.reduce((size, part) => size + part.length, header.length - 4),
  );
  const sendRequest = (): void => {
    connection.socket.cork();
    for (const part of [header.written(), ...parts]) connection.socket.write(part);
    connection.socket.uncork();
  };
  const { payload } = await new Promise<{ payload: Buffer }>((resolve, reject) =>
    connection.requestQueue.push({ entry: { correlationId, resolve, reject }, expectResponse: true, sendRequest }),
  );
  return payload;
}
