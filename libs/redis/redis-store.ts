import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import { JobError, messageOf, newerFormat } from '../errors/job-error.js';
import type { Board, Mark, Store, TaskStore } from '../ports/store.js';
import type { Row } from '../state/row.js';
import { ByteWriter } from '../values/byte-writer.js';
import { type Client, connect } from './connect.js';
import { parseRedisUrl } from './redis-url.js';

const FORMAT_VERSION = 1;
const MARK_FIELDS = ['@version', '@build', '@applied', '@completeAt'];
/** How many keys each script takes. */
const SCRIPTS = { apply: 2, restart: 2, range: 2, scan: 2, exchange: 1 };

type Reply = Buffer | null;
type Script = (args: (string | number | Buffer)[]) => Promise<unknown>;

/** The store port on Redis. A task's rows and mark share one hash, so one command reads both at the same moment. */
export class RedisStore implements Store {
  readonly #client: Client;
  readonly #shown: string;

  static async connect(url: string, tls?: ConnectionOptions): Promise<RedisStore> {
    const target = parseRedisUrl(url);
    return new RedisStore(await connect(target, tls), target.shown);
  }

  private constructor(client: Client, shown: string) {
    this.#client = client;
    this.#shown = shown;
    for (const [name, numberOfKeys] of Object.entries(SCRIPTS)) {
      const lua = readFileSync(new URL(`../../libs/redis/lua/${name}.lua`, import.meta.url), 'utf8');
      client.defineCommand(`headrace_${name}`, { numberOfKeys, lua });
    }
  }

  task(name: string): TaskStore {
    // One hash tag keeps both keys on one node of a cluster.
    const keys = [`headrace:{${name}}:rows`, `headrace:{${name}}:index`];
    return {
      read: async (ids) => {
        const values = await this.#explained(
          this.#client.callBuffer('hmget', [keys[0], ...MARK_FIELDS].concat(ids)) as Promise<Reply[]>,
        );
        return { mark: markOf(values), found: values.slice(MARK_FIELDS.length) };
      },
      range: async (after, before, limit) => {
        const [mark, ids] = await this.#run<[Reply[], Buffer[]]>('range', [...keys, after, before, limit]);
        return { mark: markOf(mark), found: ids.map(String) };
      },
      scan: async (cursor) => {
        const [mark, next, ids] = await this.#run<[Reply[], Buffer, Buffer[]]>('scan', [...keys, cursor]);
        return { mark: markOf(mark), found: { cursor: String(next), ids: ids.map(String) } };
      },
      apply: async ({ build, from, to, completeAt, rows }) =>
        (await this.#run('apply', [...keys, build, from, to, completeAt, pack(rows)])) === 1,
      restart: (former, { build, applied, completeAt }) =>
        this.#run('restart', [...keys, former ?? '', FORMAT_VERSION, build, applied, completeAt]),
      remove: () => this.#unlink(keys),
    };
  }

  board(name: string): Board {
    const key = `headrace:{${name}}`;
    return {
      exchange: (reports) => this.#run('exchange', [key, ...[...reports].flat()]),
      remove: () => this.#unlink([key]),
    };
  }

  async close(): Promise<void> {
    this.#client.disconnect();
  }

  async #unlink(keys: string[]): Promise<void> {
    await this.#explained(this.#client.unlink(keys));
  }

  #run<T>(script: keyof typeof SCRIPTS, args: Parameters<Script>[0]): Promise<T> {
    const scripts = this.#client as unknown as Record<string, Script>;
    return this.#explained(scripts[`headrace_${script}Buffer`](args) as Promise<T>);
  }

  /** ioredis's errors carry their command's arguments, so only the message goes on. */
  async #explained<T>(reply: Promise<T>): Promise<T> {
    try {
      return await reply;
    } catch (error) {
      const message = messageOf(error);
      const at = `Redis at ${this.#shown}`;
      if (/NOPERM|can't (run this command|access)/.test(message))
        throw new JobError(`${at} refused a command: ${message}. The deployment guide lists the ACL that a job needs.`);
      if (message.includes('OOM'))
        throw new Error(`${at} is full. Raise its maxmemory; the job waits and loses nothing`);
      throw new Error(/max retries|closed|timed out/.test(message) ? `Cannot reach ${at}` : `${at} failed: ${message}`);
    }
  }
}

function markOf([version, build, applied, completeAt]: readonly Reply[]): Mark | undefined {
  if (build === null) return undefined;
  if (Number(version) > FORMAT_VERSION) throw newerFormat('The state in Redis', Number(version), FORMAT_VERSION);
  return { build: String(build), applied: Number(applied), completeAt: Number(completeAt) };
}

/** One argument for all rows, since ioredis spends about a microsecond on each argument. */
function pack(rows: readonly Row[]): Buffer {
  const writer = new ByteWriter(rows.reduce((sum, { id, value }) => sum + 8 + 3 * id.length + (value?.length ?? 0), 0));
  for (const { id, value } of rows) {
    const start = writer.int32(0).length;
    writer.utf8(id).view.setInt32(start - 4, writer.length - start);
    writer.int32(value?.length ?? 0);
    if (value !== null) writer.raw(value);
  }
  return writer.written();
}
