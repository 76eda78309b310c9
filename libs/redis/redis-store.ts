import { setTimeout as delay } from 'node:timers/promises';
import type { Finding } from '../ports/needs.js';
import type { Board, Store, TaskStore } from '../ports/store.js';
import type { Client } from './clients.js';
import { DISCONNECT_MS } from './clients.js';
import { Commands } from './commands.js';
import { connect, infoField, mastersOf, type RedisSecurity } from './connect.js';
import { parseRedisUrl } from './redis-url.js';
import { RedisView } from './redis-view.js';

/** A bucket is found to be full before it has grown to about ten times this. ElastiCache moves no key over 256 MB. */
const BUCKET_BYTES = 16 * 2 ** 20;

/** The store port on Redis. */
export class RedisStore implements Store {
  readonly #client: Client;
  readonly #commands: Commands;
  readonly #bucketBytes: number;

  static async connect(url: string, security: RedisSecurity = {}, bucketBytes = BUCKET_BYTES): Promise<RedisStore> {
    const target = parseRedisUrl(url);
    return new RedisStore(await connect(target, security), target.shown, bucketBytes);
  }

  private constructor(client: Client, shown: string, bucketBytes: number) {
    this.#client = client;
    this.#commands = new Commands(client, shown);
    this.#bucketBytes = bucketBytes;
  }

  task(name: string): TaskStore {
    return new RedisView(this.#commands, name, this.#bucketBytes);
  }

  board(name: string): Board {
    const key = `headrace:{${name}}`;
    return {
      exchange: (reports) => this.#commands.run('exchange', [key], [...reports].flat()),
      remove: async () => void (await this.#commands.call('unlink', [key])),
    };
  }

  /** For `headrace doctor`: what connecting has not already refused. */
  async examine(): Promise<Finding[]> {
    const findings = mastersOf(this.#client).map(async (server): Promise<Finding> => {
      const info = await server.info();
      const [used, most] = ['used_memory', 'maxmemory'].map((name) => Number(infoField(info, name)));
      if (most > 0 && used > 0.8 * most) {
        const message = `A server uses ${Math.round((100 * used) / most)}% of its maxmemory, and the job waits when it is full. Raise that.`;
        return { level: 'warning', about: 'Redis settings', message };
      }
      return {
        level: 'ok',
        about: 'Redis settings',
        message: `Version ${infoField(info, 'redis_version')}, and it evicts no state.`,
      };
    });
    return Promise.all(findings);
  }

  async close(): Promise<void> {
    this.#client.disconnect();
    await delay(2 * DISCONNECT_MS);
  }
}
