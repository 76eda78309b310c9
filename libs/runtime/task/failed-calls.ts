import { blame, OperatorError } from '../../errors/operator-error.js';
import type { CallKind, Setbacks } from '../../operators/guard.js';
import type { Culprit, DeadLetters } from '../source/dead-letters.js';
import { FailureBudget, FIRST_WINDOWS } from './failure-budget.js';

export interface FailedCallsNeeds {
  readonly maxErrorShare: number;
  readonly deadLetters: Pick<DeadLetters, 'addFailure'>;
  culprit(): Culprit;
  /** Changes with each record and timer that the task takes up. */
  turn(): number;
}

/** Turns a task's failed calls into dead letters, for as long as they are few. */
export class FailedCalls {
  readonly #needs: FailedCallsNeeds;
  readonly #restored: Readonly<Record<string, number>>;
  /** By operator, and then by kind of call. */
  readonly #budgets = new Map<string, Map<CallKind, FailureBudget>>();

  constructor(needs: FailedCallsNeeds, restored: Readonly<Record<string, number>> = {}) {
    this.#needs = needs;
    this.#restored = restored;
  }

  get used(): boolean {
    return this.#budgets.size > 0;
  }

  of(operator: string): Setbacks {
    const { maxErrorShare, deadLetters, culprit, turn } = this.#needs;
    const budgets = new Map<CallKind, FailureBudget>();
    // Operators without a name of their own can share one.
    let id = operator;
    while (this.#budgets.has(id)) id += "'";
    this.#budgets.set(id, budgets);
    const budgetOf = (kind: CallKind): FailureBudget => {
      let budget = budgets.get(kind);
      if (budget === undefined) {
        budget = new FailureBudget(
          maxErrorShare,
          this.#restored[`${id}/${kind}`] ?? (kind === 'window' ? FIRST_WINDOWS : undefined),
        );
        budgets.set(kind, budget);
      }
      return budget;
    };
    return {
      passed: (kind) => budgetOf(kind).passed(),
      failed(kind, thrown, input) {
        const { operator: name, cause: error } = blame(operator, thrown);
        if (!budgetOf(kind).failed(turn())) throw tooMany(name, maxErrorShare, error);
        deadLetters.addFailure(culprit(), { operator: name, kind, error, input });
      },
    };
  }

  snapshot(): Record<string, number> | undefined {
    if (!this.used) return undefined;
    const left = { ...this.#restored };
    for (const [id, budgets] of this.#budgets)
      for (const [kind, budget] of budgets) left[`${id}/${kind}`] = budget.left;
    return left;
  }
}

function tooMany(operator: string, share: number, error: unknown): OperatorError {
  const wayOut =
    `More than ${Number((100 * share).toPrecision(6))}% of its recent calls have failed, also counting those before a restart, ` +
    'so the fault is probably in the code. ' +
    'Mend that, or raise --max-error-share.';
  return Object.assign(new OperatorError(operator, error), { wayOut });
}
