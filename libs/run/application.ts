/** The surroundings of a job that runs in someone else's process. */
import { inspect } from 'node:util';
import type { Fields, Logger } from '../ports/logger.js';
import type { RunLogger } from './options.js';
import type { Surroundings } from './surroundings.js';

export function application(given: RunLogger | undefined): Surroundings {
  return {
    logger: given === undefined ? consoleLogger : adapted(given),
    print: (line, to) => void process[to].write(`${line}\n`),
    commandWith: (drop, same) =>
      same ? `this again with the option drop: ${inspect(drop)}` : ['headrace apply JOB', ...drop].join(' --drop '),
  };
}

const toConsole = (message: string, fields?: Fields): void =>
  console.error('headrace: %s', message, ...(fields ? [fields] : []));

/** Only the lines of a job's own functions have the job among their fields. */
const consoleLogger: Logger = {
  info: (message, fields) => (fields?.job === undefined ? undefined : toConsole(message, fields)),
  warn: toConsole,
};

function adapted(logger: RunLogger): Logger {
  // pino takes the fields first, and would drop them otherwise.
  const isPino = 'levelVal' in logger && 'bindings' in logger;
  const at =
    (level: keyof Logger) =>
    (message: string, fields?: Fields): void => {
      const args = fields === undefined ? [message] : isPino ? [fields, message] : [message, fields];
      // A logger that fails has no one to tell, and must end neither the job nor the process.
      (async () => Reflect.apply(logger[level] ?? logger.warn, logger, args))().catch(() => {});
    };
  return { info: at('info'), warn: at('warn'), error: at('error') };
}
