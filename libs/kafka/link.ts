import type { Socket } from 'node:net';
import { JobError } from '../errors/job-error.js';
import { ByteReader } from '../values/byte-reader.js';
import { connectionFault, KafkaError, refusal, replyCode } from './kafka-error.js';
import { type Address, type Broker, createBroker, type Security, sendParts } from './kafkajs.js';

const REQUEST_TIMEOUT_MS = 30_000;
const CONNECT_TIMEOUT_MS = 8000;

/** A request that we encode and decode ourselves. */
export interface Request<T> {
  readonly key: number;
  readonly version: number;
  /** Completes "Kafka refused to ...". */
  readonly action: string;
  readonly body: readonly Buffer[];
  decode(reply: ByteReader): T;
}

/** One connection to one broker. After any fault other than a refusal it is dead, so nothing is ever sent twice. */
export class Link {
  dead = false;
  readonly #name: string;
  readonly #broker: Broker;
  readonly #waiting = new Set<(error: Error) => void>();
  #socket: Socket | undefined;
  #connected: Promise<void> | undefined;

  constructor(address: Address, security: Security) {
    this.#name = `${address.host}:${address.port}`;
    this.#broker = createBroker(address, security, (socket) => {
      this.#socket = socket.setNoDelay(true);
      // kafkajs's own listeners run first, and have the better message if there was an error.
      socket.on('close', () => setImmediate(() => this.close()));
      if (this.dead) socket.destroy();
    });
  }

  async call<T>(
    action: string,
    request: (broker: Broker) => Promise<T>,
    timeout: number = REQUEST_TIMEOUT_MS,
  ): Promise<T> {
    this.#connected ??= this.#within(CONNECT_TIMEOUT_MS, () => this.#broker.connect()).catch((error) => {
      this.close();
      throw connectionFault(error, this.#name);
    });
    await this.#connected;
    try {
      return await this.#within(timeout, () => request(this.#broker));
    } catch (error) {
      if (error instanceof KafkaError || error instanceof JobError) throw error;
      const code = replyCode(error);
      if (code !== undefined) throw refusal(code, action);
      this.close();
      throw connectionFault(error, this.#name);
    }
  }

  send<T>({ key, version, action, body, decode }: Request<T>): Promise<T> {
    return this.call(action, async (broker) => {
      if ((broker.versions[key]?.maxVersion ?? -1) < version) throw refusal(35, action);
      return decode(new ByteReader(await sendParts(broker, key, version, body)));
    });
  }

  close(): void {
    this.dead = true;
    // An error, so that kafkajs also drops the timer of a connection that is still being made.
    if (this.#socket?.destroyed === false) this.#socket.destroy(new Error('the connection was closed'));
    for (const reject of this.#waiting) reject(new Error('the connection was closed'));
  }

  #within<T>(timeout: number, start: () => Promise<T>): Promise<T> {
    if (this.dead) return Promise.reject(new Error('the connection was closed'));
    const { promise, resolve, reject } = deferred<T>();
    const timer = setTimeout(() => reject(new Error(`no reply within ${timeout / 1000} s`)), timeout);
    this.#waiting.add(reject);
    start().then(resolve, reject);
    return promise.finally(() => {
      clearTimeout(timer);
      this.#waiting.delete(reject);
    });
  }
}

function deferred<T>(): { promise: Promise<T>; resolve(value: T): void; reject(error: Error): void } {
  let settle!: { resolve(value: T): void; reject(error: Error): void };
  const promise = new Promise<T>((resolve, reject) => {
    settle = { resolve, reject };
  });
  return { promise, ...settle };
}
