import { readFileSync } from 'node:fs';
import { JobError, messageOf } from '../errors/job-error.js';
import type { Client } from './clients.js';

const VIEW_SCRIPTS = [
  'apply',
  'read',
  'restart',
  'range',
  'scan',
  'weigh',
  'snapshot_take',
  'snapshot_read',
  'snapshot_scan',
  'snapshot_drop',
] as const;

export type ViewScript = (typeof VIEW_SCRIPTS)[number];
export type Argument = string | number | Buffer;

function lua(name: string): string {
  return readFileSync(new URL(`../../libs/redis/lua/${name}.lua`, import.meta.url), 'utf8');
}

/** Runs commands and our scripts, and explains their failures. */
export class Commands {
  readonly #client: Client;
  readonly #shown: string;

  constructor(client: Client, shown: string) {
    this.#client = client;
    this.#shown = shown;
    client.defineCommand('headrace_exchange', { lua: lua('exchange') });
    // A script's flags must stay on its first line.
    for (const name of VIEW_SCRIPTS)
      client.defineCommand(`headrace_${name}`, { lua: lua(name).replace('\n', () => `\n${lua('view')}`) });
  }

  call<T>(command: 'hmget' | 'unlink' | 'exists', args: string[]): Promise<T> {
    return this.#explained(this.#client.callBuffer(command, args) as Promise<T>);
  }

  run<T>(script: ViewScript | 'exchange', keys: readonly string[], args: readonly Argument[]): Promise<T> {
    const scripts = this.#client as unknown as Record<string, (args: Argument[]) => Promise<T>>;
    return this.#explained(scripts[`headrace_${script}Buffer`]([keys.length, ...keys, ...args]));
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
