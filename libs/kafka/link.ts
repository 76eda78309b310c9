import type { Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { JobError } from '../errors/job-error.js';
import { ByteReader } from '../values/byte-reader.js';
import { Code, connectionFault, KafkaError, refusal, replyCode } from './kafka-error.js';
import { type Address, type Broker, createBroker, nameOf, type Security, sendParts } from './kafkajs.js';

const REQUEST_TIMEOUT_MS = 30_000;
const CONNECT_TIMEOUT_MS = 8000;

/** A request that we encode and decode ourselves. */
export interface Request<T> {
  readonly key: number;
  readonly version: number;
  /** Completes "Kafka refused to ...". */
  readonly action: string;
  readonly body: readonly Buffer[];
  /** It must pass the reply's throttle time to `throttled`. */
  decode(reply: ByteReader, throttled: (ms: number) => void): T;
}

/** Which of a client's quotas a broker is applying. */
export type Quota = 'produce' | 'fetch' | 'request';

const QUOTA_BY_KEY: Readonly<Record<number, Quota>> = { 0: 'produce', 1: 'fetch' };

/**
 * One connection to one broker. After any fault other than a refusal it is dead, so nothing is ever sent twice.
 * A broker that throttles a client reads nothing from that connection for the time that it names. So requests wait for
 * that time on the same connection, and it does not count against their timeouts.
 */
export class Link {
  dead = false;
  readonly name: string;
  /** When the broker will next read from this connection. */
  throttledUntil = 0;
  readonly #broker: Broker;
  readonly #onThrottle: (quota: Quota, ms: number) => void;
  readonly #waiting = new Set<(error: Error) => void>();
  #socket: Socket | undefined;
  #connected: Promise<void> | undefined;

  constructor(address: Address, security: Security, onThrottle: (quota: Quota, ms: number) => void) {
    this.name = nameOf(address);
    this.#onThrottle = onThrottle;
    this.#broker = createBroker(address, security, {
      throttled: (ms) => this.#throttle('request', ms),
      opened: (socket) => {
        this.#socket = socket.setNoDelay(true);
        // kafkajs's own listeners run first, and have the better message if there was an error.
        socket.on('close', () => setImmediate(() => this.close()));
        if (this.dead) socket.destroy();
      },
    });
  }

  async call<T>(
    action: string,
    request: (broker: Broker) => Promise<T>,
    timeout: number = REQUEST_TIMEOUT_MS,
  ): Promise<T> {
    this.#connected ??= this.#within(CONNECT_TIMEOUT_MS, () => this.#broker.connect()).catch((error) => {
      this.close();
      throw connectionFault(error, this.name);
    });
    await this.#connected;
    try {
      if (this.throttledUntil > Date.now()) await this.#unthrottled();
      return await this.#within(timeout, () => request(this.#broker));
    } catch (error) {
      if (error instanceof KafkaError || error instanceof JobError) throw error;
      const code = replyCode(error);
      if (code !== undefined) throw refusal(code, action);
      this.close();
      throw connectionFault(error, this.name);
    }
  }

  send<T>({ key, version, action, body, decode }: Request<T>, timeout?: number): Promise<T> {
    const throttled = (ms: number): void => this.#throttle(QUOTA_BY_KEY[key] ?? 'request', ms);
    const request = async (broker: Broker): Promise<T> => {
      const { minVersion = 0, maxVersion = -1 } = broker.versions[key] ?? {};
      if (version > maxVersion || version < minVersion) throw refusal(Code.unsupportedVersion, action);
      return decode(new ByteReader(await sendParts(broker, key, version, body)), throttled);
    };
    return this.call(action, request, timeout);
  }

  close(): void {
    this.dead = true;
    // An error, so that kafkajs also drops the timer of a connection that is still being made.
    if (this.#socket?.destroyed === false) this.#socket.destroy(new Error('the connection was closed'));
    for (const reject of this.#waiting) reject(new Error('the connection was closed'));
  }

  /** Waits only for what is owed now, so that requests keep their order and none waits for ever. */
  async #unthrottled(): Promise<void> {
    const over = new AbortController();
    const rest = (): Promise<void> => delay(this.throttledUntil - Date.now(), undefined, { signal: over.signal });
    await this.#within(REQUEST_TIMEOUT_MS, rest).finally(() => over.abort());
  }

  #throttle(quota: Quota, ms: number): void {
    if (!(ms > 0)) return;
    this.throttledUntil = Math.max(this.throttledUntil, Date.now() + ms);
    this.#onThrottle(quota, ms);
  }

  #within<T>(timeout: number, start: () => Promise<T>): Promise<T> {
    if (this.dead) return Promise.reject(new Error('the connection was closed'));
    const { promise, resolve, reject } = deferred<T>();
    const expire = (): void => {
      const left = this.throttledUntil + timeout - Date.now();
      if (left > 0) timer = setTimeout(expire, left);
      else reject(new Error(`no reply within ${timeout / 1000} s`));
    };
    let timer = setTimeout(expire, timeout);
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
