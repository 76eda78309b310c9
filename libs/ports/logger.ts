export type Fields = Readonly<Record<string, unknown>>;

export interface Logger {
  info(message: string, fields?: Fields): void;
  warn(message: string, fields?: Fields): void;
  error?(message: string, fields?: Fields): void;
}

export function logError(logger: Logger, message: string, fields?: Fields): void {
  if (logger.error === undefined) logger.warn(message, fields);
  else logger.error(message, fields);
}

export const silentLogger: Logger = { info() {}, warn() {} };
