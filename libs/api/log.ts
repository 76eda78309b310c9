import { callingTask, type LogLevel } from './calling-task.js';

/** Writes to the log of the worker that runs the job. Each line also has the job, the stage and the key in hand. */
interface JobLog {
  /** Logs what is as it should be. */
  info(message: string, fields?: Readonly<Record<string, unknown>>): void;
  /** Logs what may need a look. */
  warn(message: string, fields?: Readonly<Record<string, unknown>>): void;
  /** Logs what went wrong. The job goes on. */
  error(message: string, fields?: Readonly<Record<string, unknown>>): void;
}

function at(level: LogLevel): JobLog['info'] {
  return (message, fields = {}) => {
    const task = callingTask();
    if (task === undefined) console.error('%s: %s', level, message, fields);
    else task.log(level, String(message), { key: task.key(), ...fields });
  };
}

/**
 * The logger for any function of a job. After a restart, a line can be logged again.
 *
 * @example
 * const checked = (order: { id: number }) => log.warn('The order has no items', { order: order.id });
 */
export const log: JobLog = { info: at('info'), warn: at('warn'), error: at('error') };
