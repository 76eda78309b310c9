import type { Logger } from '../ports/logger.js';

/** What a run needs of whoever starts it: the command line, or an application. */
export interface Surroundings {
  readonly logger: Logger;
  /** For `print`, and for the outputs on files that have no other place. */
  print(line: string, to: 'stdout' | 'stderr'): void;
  /** Tells the user something that is neither a warning nor for a log. */
  say?(message: string): void;
  /** Present on a terminal: a line that the next one replaces, or with undefined that goes. */
  showProgress?(text: string | undefined): void;
  /** What to run with consent for these stages: `apply`, or if the `same` what has just been run. */
  commandWith?(drop: readonly string[], same: boolean): string;
}
