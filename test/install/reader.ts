/**
 * Follows a page of the manual as its reader would. What follows a block's language says what to do with it:
 *
 *   file=PATH        write it             shows=PATH      that file has this text
 *   (bash)           run it to its end    keeps-running   leave it running
 *   repeat           run it until it prints what the next block has
 *   with=containers  one of two ways to start the servers, and with=processes the other
 *   (text)           lines that the command before has printed, in any order, where … stands for anything
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { scratch, start, until } from '../support/processes.js';
import { ROOT } from '../support/tools.js';

/** A shell hands its folder and its variables on to the next through this file. */
const REMEMBER = `node -e 'fs.writeFileSync(process.argv[1], JSON.stringify({ cwd: process.cwd(), env: process.env }))'`;

function blocksOf(text) {
  return [...text.matchAll(/^```(\w+) ?([\w-]*)=?(.*)\n([\s\S]*?)^```/gm)].map(([, language, how, what, body]) => ({
    language,
    how,
    what,
    body,
  }));
}

function missing(expected, printed) {
  const pattern = (line) => line.replace(/[.*+?^${}()|[\]\\]/g, '\\$&').replaceAll('…', '.*');
  return expected.split('\n').filter((line) => line !== '' && !new RegExp(`^${pattern(line)} *$`, 'm').test(printed));
}

export class Reader {
  #shell;
  #servers;
  #memory = join(scratch(), 'shell.json');
  #running = [];

  /** `servers` is the way in which they are started. */
  constructor(env, servers) {
    this.#shell = { cwd: scratch(), env };
    this.#servers = servers;
  }

  /** `edit` changes the page first, such as to put in a port that is free. */
  async follow(page, edit = (text) => text) {
    const blocks = blocksOf(edit(readFileSync(join(ROOT, page), 'utf8')));
    for (const [n, { language, how, what, body }] of blocks.entries()) {
      const expected = blocks[n + 1]?.language === 'text' ? blocks[n + 1].body : '';
      if (how === 'file') writeFileSync(join(this.#shell.cwd, what), body);
      else if (how === 'shows') expect(readFileSync(join(this.#shell.cwd, what), 'utf8')).toBe(body);
      else if (language === 'text') expect(blocks[n - 1].language).toBe('bash');
      else if (language !== 'bash') throw new Error(`Nothing says what to do with this block of ${page}:\n${body}`);
      else if (how === 'with') await this.#startServers(what, body);
      else if (how === 'keeps-running') await this.#leave(body, expected);
      else if (how === 'repeat') await until(body, () => this.#check(body, expected));
      else await this.#check(body, expected);
    }
  }

  async run(script) {
    const { code, stdout, stderr } = await start('bash', ['-ec', `${script}\n${REMEMBER} ${this.#memory}`], this.#shell)
      .exited;
    if (code !== 0) throw new Error(`${script} ended with ${code}:\n${stdout}${stderr}`);
    this.#shell = JSON.parse(readFileSync(this.#memory, 'utf8'));
    return stdout;
  }

  async stop() {
    for (const each of this.#running.reverse()) await each.stop('SIGTERM');
    if (this.#servers === 'containers') await this.run('docker compose down');
  }

  /** Results on files come in a fixed number, so a line too many is a fault too. */
  async #check(script, expected) {
    const printed = await this.run(script);
    const results = (text) => text.match(/^[\w-]+> /gm)?.length;
    if (missing(expected, printed).length === 0 && (results(expected) ?? results(printed)) === results(printed))
      return true;
    throw new Error(`${script}should print\n${expected}and printed\n${printed}`);
  }

  /** The command has a process group of its own, so that a signal ends all that it has started. */
  async #leave(script, expected) {
    const started = start(
      'bash',
      ['-c', `set -m; trap 'kill -- -$!; wait' TERM; ${script.trim()} & wait`],
      this.#shell,
    );
    this.#running.push(started);
    const isUp = () =>
      missing(expected, started.stdout).length === 0 &&
      (!script.includes('headrace run') || started.stderr.includes('Task started'));
    const said = () => `${script}has printed\n${expected}It printed\n${started.stdout}${started.stderr}`;
    await until(said, () => isUp() || started.code !== undefined, { timeout: 300_000 });
    expect(started.code, said()).toBeUndefined();
    return started;
  }

  async #startServers(way, script) {
    if (way !== this.#servers) return;
    if (way === 'containers') await this.run(script);
    else await this.run(/^export .*/m.exec((await this.#leave(script, 'export …')).stdout)[0]);
  }
}
