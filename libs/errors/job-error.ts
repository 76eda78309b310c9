const BRAND = Symbol.for('headrace.JobError');

/**
 * A fault that trying again cannot mend. It stops the run, and its message is written for the user.
 * Any other error in a task is taken for a passing fault of a server, and the task starts again.
 */
export class JobError extends Error {
  override name = 'JobError';
  readonly [BRAND] = true;
  /** The last line of the message, if that says what else the user can do. It is shown after any stack. */
  wayOut: string | undefined;

  /** A job file can load a second copy of this package, so the class is known by its brand. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function newerFormat(what: string, found: number, known: number): JobError {
  return new JobError(
    `${what} has format version ${found}, and this Headrace reads up to ${known}. Run the newer Headrace that wrote it.`,
  );
}

export function fileFault(action: string, path: string, error: unknown): JobError {
  return new JobError(`Cannot ${action} ${path}: ${messageOf(error).replace(/^\w+: |, \w+ '.*'$/g, '')}`);
}
