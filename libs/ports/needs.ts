/** What a job asks of a Kafka cluster, and what is found when that is checked beforehand. */
import type { TopicSpec } from './log.js';

export interface Needs {
  readonly sources: readonly string[];
  /** Those that the job creates if they are missing. */
  readonly topics: readonly TopicSpec[];
  readonly groups: readonly string[];
  /** One like the job's own, which no worker uses. */
  readonly transactionalId: string;
}

export interface Finding {
  /** With a `problem` the job would not run. */
  readonly level: 'ok' | 'warning' | 'problem';
  readonly about: string;
  readonly message: string;
}
