/** All that goes to standard error, and how a command ends. */
import { inspect } from 'node:util';
import { JobError } from '../errors/job-error.js';
import type { Fields, Logger } from '../ports/logger.js';

const CLEAR_LINE = '\r\x1b[K';
const OWN_CODE = new URL('..', import.meta.url).pathname;

let progressShown = false;

/** Records can hold anything, and a terminal would obey their control characters. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export function clearProgress(): void {
  if (progressShown) process.stderr.write(CLEAR_LINE);
  progressShown = false;
}

/** A line that the next one replaces. It is shown only on a terminal. */
export function showProgress(text: string): void {
  if (!process.stderr.isTTY) return;
  process.stderr.write(CLEAR_LINE + text.slice(0, (process.stderr.columns || 80) - 1));
  progressShown = true;
}

export function say(message: string): void {
  clearProgress();
  process.stderr.write(`${printable(message)}\n`);
}

export function printLine(line: string, to: 'stdout' | 'stderr' = 'stdout'): void {
  clearProgress();
  process[to].write(`${line}\n`);
}

/** Only the lines of a job's own functions have the job among their fields, and only their fields are shown. */
function plain(prefix: string): Logger['info'] {
  return (message, { job, partition: _, ...fields } = {}) => say(prefix + message + (job ? details(fields) : ''));
}

export const plainLogger: Logger = { info: plain(''), warn: plain('warning: '), error: plain('error: ') };

function details(fields: Fields): string {
  const shown = (value: unknown): string => (typeof value === 'string' ? value : jsonOf(value));
  return Object.entries(fields)
    .map(([name, value]) => (value === undefined ? '' : `  ${name}=${shown(value)}`))
    .join('');
}

/** A job may log anything. */
function jsonOf(value: unknown): string {
  try {
    return JSON.stringify(value, (_, part) =>
      typeof part === 'bigint' ? String(part) : part instanceof Error ? part.stack : part,
    );
  } catch {
    return JSON.stringify(inspect(value));
  }
}

/** JSON lines for a log collector, or plain ones on a terminal. */
export function serviceLogger(app: string): Logger {
  const log = (level: string, message: string, fields: Fields = {}): void => {
    const time = new Date().toISOString();
    if (process.stderr.isTTY) say(`${time.slice(11, 19)} ${level.padEnd(4)} ${message}${details(fields)}`);
    else {
      const own = { time, level, app };
      const line = Object.entries({ ...own, ...fields, ...own, message }).filter(([, value]) => value !== undefined);
      printLine(
        `{${line.map(([name, value]) => `${JSON.stringify(name)}:${jsonOf(value) ?? null}`).join()}}`,
        'stderr',
      );
    }
  };
  return {
    info: (message, fields) => log('info', message, fields),
    warn: (message, fields) => log('warn', message, fields),
    error: (message, fields) => log('error', message, fields),
  };
}

/**
 * Aborts at SIGTERM or SIGINT. A later Ctrl-C ends the process at once, but not the echo of the first that npx sends.
 */
export function stopSignal(): AbortSignal {
  const stop = new AbortController();
  for (const name of ['SIGTERM', 'SIGINT']) process.on(name, () => stop.abort());
  stop.signal.addEventListener('abort', () => setTimeout(() => process.on('SIGINT', () => process.exit(1)), 500));
  return stop.signal;
}

/**
 * A `JobError` is its message, with the user's part of the stack if the user's code threw. Anything else is a fault of
 * ours.
 */
export function describeFailure(error: unknown): string {
  if (!(error instanceof JobError)) return (error as Error)?.stack ?? String(error);
  const frames = ((error.cause as Error | undefined)?.stack ?? '').split('\n').filter((line) => /^\s+at /.test(line));
  const { message, wayOut } = error;
  return [
    wayOut ? message.slice(0, -wayOut.length - 1) : message,
    ...frames.filter(
      (line) => !line.includes(OWN_CODE) && !/node:|<anonymous>\)|node_modules.(tsx|esbuild)./.test(line),
    ),
    ...(wayOut ? [wayOut] : []),
  ].join('\n');
}

/** Exits when `command` is over, even if the job's own code has left a timer or a socket open. */
export async function exitWhenDone(command: () => Promise<unknown>): Promise<never> {
  // The reader has gone, as `head` does.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') say(`headrace: cannot write to standard output: ${error.message}`);
    process.exit(error.code === 'EPIPE' ? 0 : 1);
  });
  try {
    await command();
  } catch (error) {
    say(`headrace: ${describeFailure(error)}`);
    process.exitCode = 1;
  }
  clearProgress();
  for (const stream of [process.stdout, process.stderr]) await new Promise((flushed) => stream.write('', flushed));
  process.exit();
}

export function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
