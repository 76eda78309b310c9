/**
 * A task's view in Redis. It starts as one bucket: a hash of rows and a sorted index. When the buckets of its top level
 * are full, a level with eight times as many opens. Rows are written only to the top level, so no key keeps growing.
 */

import { messageOf, newerFormat } from '../errors/job-error.js';
import type { Chunk, Mark, Marked, Snapshot, TaskStore } from '../ports/store.js';
import type { Argument, Commands, ViewScript } from './commands.js';

const FORMAT_VERSION = { oneBucket: 1, levels: 2 };
const MARK_FIELDS = ['@version', '@build', '@applied', '@completeAt', '@lacks'];
/** A bucket is weighed in this many steps, each after four times its bytes were written. */
const WEIGHING_STEPS = 64;
const SNAPSHOT_LIFE_MS = 60_000;

type Reply = Buffer | null;

const bucketsBelow = (level: number): number => (8 ** level - 1) / 7;

export class RedisView implements TaskStore {
  readonly #commands: Commands;
  readonly #name: string;
  readonly #bucketBytes: number;
  /** As last heard. A script refuses a caller that has it wrong, since that has not named all the keys. */
  #top = 0;
  #keys: string[];
  /** It starts full, so that a task which never runs for long is weighed all the same. */
  #unweighed: number;

  constructor(commands: Commands, name: string, bucketBytes: number) {
    this.#commands = commands;
    this.#name = name;
    this.#bucketBytes = bucketBytes;
    this.#keys = this.#keysOf(0, 0);
    this.#unweighed = (4 * bucketBytes) / WEIGHING_STEPS;
  }

  async read(ids: readonly string[]): Promise<Marked<Reply[]>> {
    if (this.#top === 0) {
      const values = await this.#commands.call<Reply[]>('hmget', [this.#keys[0], ...MARK_FIELDS, '@top'].concat(ids));
      if (values[MARK_FIELDS.length] === null)
        return { mark: markOf(values), found: values.slice(MARK_FIELDS.length + 1) };
    }
    const [mark, found] = await this.#run<[Reply[], Reply[]]>('read', () => ids);
    return { mark: markOf(mark), found };
  }

  /** Ids are dealt evenly, so each bucket is first asked for little more than its share. */
  async range(after: string, before: string, limit: number): Promise<Marked<string[]>> {
    const shares = (level: number): number => Math.min(limit, Math.ceil((2 * limit) / 8 ** level) + 8);
    return (
      (await this.#range(after, before, limit, shares)) ??
      ((await this.#range(after, before, limit, () => limit)) as Marked<string[]>)
    );
  }

  /** Rows only move to later buckets, so none is passed over. */
  async scan(cursor: string): Promise<Marked<{ cursor: string; ids: string[] }>> {
    const [within, bucket = '0'] = cursor.split(':');
    const [mark, next, ids, buckets] = await this.#run<[Reply[], Buffer, Buffer[], number]>('scan', () => [
      bucket,
      within,
    ]);
    const following = Number(bucket) + 1 < buckets ? `0:${Number(bucket) + 1}` : '0';
    return {
      mark: markOf(mark),
      found: { cursor: String(next) === '0' ? following : `${next}:${bucket}`, ids: ids.map(String) },
    };
  }

  async apply({ build, from, to, completeAt, rows, partial }: Chunk): Promise<boolean> {
    const packed = rows.bytes;
    if ((await this.#run('apply', () => [build, from, to, completeAt, packed, partial ? 1 : 0])) !== 1) return false;
    this.#unweighed += packed.length / 8 ** this.#top;
    const bytes = Math.ceil(this.#unweighed / 4);
    if (bytes < this.#bucketBytes / WEIGHING_STEPS) return true;
    this.#unweighed = 0;
    await this.#run('weigh', () => [bytes, this.#bucketBytes, FORMAT_VERSION.levels]);
    return true;
  }

  restart(former: string | undefined, { build, applied, completeAt, lacks }: Mark): Promise<void> {
    return this.#run('restart', () => [
      former ?? '',
      FORMAT_VERSION.oneBucket,
      build,
      applied,
      completeAt,
      lacks ?? '',
    ]);
  }

  /** It goes by which keys exist and from the top, so that it also finds what a lost mark or a killed removal left. */
  async remove(): Promise<void> {
    await this.#commands.call('unlink', [this.#snapshotKey]);
    let top = 0;
    while ((await this.#commands.call<number>('exists', this.#keysOf(top + 1, top + 1))) > 0) top++;
    for (; top >= 0; top--) await this.#commands.call('unlink', this.#keysOf(top, top));
  }

  snapshot(number: number): Snapshot {
    return {
      take: () => this.#run('snapshot_take', () => [number, SNAPSHOT_LIFE_MS]),
      read: async (ids, done) => {
        const args = [number, SNAPSHOT_LIFE_MS, done.length, ...done, ...ids];
        const [held, found] = await this.#run<[number, Reply[]]>('snapshot_read', () => args);
        return { number: held, found };
      },
      scanReplaced: async (cursor) => {
        const [next, ids] = await this.#run<[Buffer, Buffer[]]>('snapshot_scan', () => [cursor]);
        return { cursor: String(next), ids: ids.map(String) };
      },
      drop: () => this.#run('snapshot_drop', () => [number]),
    };
  }

  get #snapshotKey(): string {
    return `headrace:{${this.#name}}:snapshot`;
  }

  /** Undefined if a bucket may have held back one of the first `limit` ids. */
  async #range(
    after: string,
    before: string,
    limit: number,
    most: (level: number) => number,
  ): Promise<Marked<string[]> | undefined> {
    const limits = (): number[] => Array.from({ length: this.#top + 1 }, (_, level) => most(level));
    const [mark, lists] = await this.#run<[Reply[], Buffer[][]]>('range', () => [after, before, ...limits()]);
    const ids = lists.length === 1 ? lists[0] : lists.flat().sort(Buffer.compare).slice(0, limit);
    for (let level = 0, bucket = 0; bucket < lists.length; bucket++) {
      if (bucket === bucketsBelow(level + 1)) level++;
      const last = lists[bucket][most(level) - 1];
      if (last !== undefined && (ids.length < limit || last.compare(ids[limit - 1]) < 0)) return undefined;
    }
    return { mark: markOf(mark), found: ids.map(String) };
  }

  async #run<T>(script: ViewScript, args: () => readonly Argument[]): Promise<T> {
    for (;;) {
      const keys = script === 'weigh' ? this.#keysOf(0, this.#top + 1) : this.#keys;
      try {
        return await this.#commands.run<T>(script, [...keys, this.#snapshotKey], [this.#top, ...args()]);
      } catch (error) {
        const [, top] = /TOPLEVEL (\d+)/.exec(messageOf(error)) ?? [];
        if (top === undefined) throw error;
        this.#top = Number(top);
        this.#keys = this.#keysOf(0, this.#top);
      }
    }
  }

  /** One hash tag keeps them all on one node of a cluster. */
  #keysOf(firstLevel: number, lastLevel: number): string[] {
    const keys: string[] = [];
    for (let bucket = bucketsBelow(firstLevel); bucket < bucketsBelow(lastLevel + 1); bucket++) {
      for (const part of ['rows', 'index'])
        keys.push(`headrace:{${this.#name}}:${part}${bucket === 0 ? '' : `:${bucket}`}`);
    }
    return keys;
  }
}

function markOf([version, build, applied, completeAt, lacks]: readonly Reply[]): Mark | undefined {
  if (build === null) return undefined;
  if (Number(version) > FORMAT_VERSION.levels)
    throw newerFormat('The state in Redis', Number(version), FORMAT_VERSION.levels);
  return {
    build: String(build),
    applied: Number(applied),
    completeAt: Number(completeAt),
    lacks: lacks?.length ? (String(lacks) as Mark['lacks']) : undefined,
  };
}
