export type Fields = Readonly<Record<string, string | number | undefined>>;

export interface Logger {
  info(message: string, fields?: Fields): void;
  warn(message: string, fields?: Fields): void;
}

export const silentLogger: Logger = { info() {}, warn() {} };
