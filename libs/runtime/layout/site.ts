import type { Plan } from '../../plan/plan.js';
import type { Log } from '../../ports/log.js';
import type { Logger } from '../../ports/logger.js';
import type { Store } from '../../ports/store.js';
import type { Clock } from '../../time/clock.js';
import type { Tuning } from './tuning.js';

/** Where a job's stored things are, which is all that a command needs to look at it or change its layout. */
export interface Site {
  readonly plan: Plan;
  readonly app: string;
  readonly log: Log;
  readonly store: Store;
  readonly clock: Clock;
  readonly logger: Logger;
  /** Topics of inputs and outputs that do not have their default names. */
  readonly topics: ReadonlyMap<string, string>;
  readonly tuning: Tuning;
  /** True on files and in tests, where the topics of sources are stand-ins. */
  readonly local?: boolean;
  /** What the user should run to change the job, with consent for these stages. */
  applyCommand?(drop: readonly string[]): string;
  /** Makes an id that no other process will make. */
  uniqueId(): string;
}
