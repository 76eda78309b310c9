import type { Logger } from '../ports/logger.js';
import type { Surroundings } from '../run/surroundings.js';
import { commandWith } from './command-line.js';
import { clearProgress, plainLogger, printLine, say, showProgress } from './terminal.js';

/** `typed` is what came after `headrace`. */
export function terminal(logger: Logger = plainLogger, typed: readonly string[] = process.argv.slice(2)): Surroundings {
  const show = (text: string | undefined): void => (text === undefined ? clearProgress() : showProgress(text));
  return {
    logger,
    print: printLine,
    say,
    showProgress: process.stderr.isTTY ? show : undefined,
    commandWith: (drop, same) => commandWith(typed, drop, same),
  };
}
