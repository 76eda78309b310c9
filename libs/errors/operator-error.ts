/** Carries what an operator threw, with the operator's name, up the chain to the task. */
export class OperatorError extends Error {
  readonly operator: string;
  /** Set where the record at fault is not the task's current one. */
  place: string | undefined;
  /** What the user can do about it, other than mend the function. */
  wayOut: string | undefined = 'To set such records aside and go on, run with --on-error dead-letter.';

  constructor(operator: string, cause: unknown) {
    super(`operator ${operator} failed`, { cause });
    this.operator = operator;
  }
}

/** The innermost operator keeps the blame as the error passes through those that called it. */
export function blame(operator: string, error: unknown): OperatorError {
  return error instanceof OperatorError ? error : new OperatorError(operator, error);
}

/** The same for a fault that is no record's, so that setting one aside would not help. */
export function blameForGood(operator: string, error: unknown): OperatorError {
  return Object.assign(blame(operator, error), { wayOut: undefined });
}
