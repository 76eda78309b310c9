import { JobError, messageOf } from '../errors/job-error.js';
import { errorCodes } from './kafkajs.js';

export const Code = {
  offsetOutOfRange: 1,
  unknownTopic: 3,
  leaderNotAvailable: 5,
  coordinatorLoading: 14,
  coordinatorNotAvailable: 15,
  notCoordinator: 16,
  notEnoughReplicas: 19,
  illegalGeneration: 22,
  unknownMember: 25,
  rebalancing: 27,
  topicExists: 36,
  invalidReplicationFactor: 38,
  concurrentTransactions: 51,
  groupNotFound: 69,
} as const;

const ACL_HINT = 'The deployment guide lists the ACLs that a job needs.';

/** The refusals that trying again cannot mend, with what to do about each. */
const FINAL: Readonly<Record<number, string>> = {
  10: "Raise the topic's max.message.bytes, or emit smaller records.",
  17: "A topic's name may have letters, digits, '.', '_' and '-'.",
  18: "Raise the topic's segment.bytes.",
  23: 'Another application is using this group. Choose another --app.',
  26: "Choose a --session-timeout within the broker's group.min.session.timeout.ms and group.max.session.timeout.ms.",
  29: ACL_HINT,
  30: ACL_HINT,
  31: ACL_HINT,
  35: 'Headrace needs Kafka 2.8 or later.',
  40: 'The broker does not accept the settings that Headrace gives its topics.',
  44: "The cluster's policy does not allow this topic. Check --replication-factor and --partitions.",
  50: "The broker's transaction.max.timeout.ms must be at least 60000.",
  53: ACL_HINT,
  87: 'A compacted topic needs a key on every record: give the sink a key function.',
};

export class KafkaError extends Error {
  readonly code: number;

  constructor(code: number, message: string) {
    super(message);
    this.code = code;
  }
}

/** The error for a code in a reply. `action` completes "Kafka refused to ...". */
export function refusal(code: number, action: string, detail?: string | null): Error {
  const known = errorCodes.find((error) => error.code === code);
  const message = `Kafka refused to ${action}: ${detail || known?.message || 'unknown error'} (${known?.type ?? `code ${code}`})`;
  return FINAL[code] === undefined ? new KafkaError(code, message) : new JobError(`${message}. ${FINAL[code]}`);
}

export function codeOf(error: unknown): number | undefined {
  return error instanceof KafkaError ? error.code : undefined;
}

interface KafkajsError {
  name?: string;
  code?: unknown;
  errors?: KafkajsError[];
  partitions?: { error: KafkajsError }[];
}

/** The error code in one of kafkajs's several kinds of error, if the broker sent one. */
export function replyCode(error: unknown): number | undefined {
  const { code, errors, partitions } = error as KafkajsError;
  const found = code ?? errors?.[0]?.code ?? partitions?.[0]?.error.code;
  return typeof found === 'number' ? found : undefined;
}

export function connectionFault(error: unknown, broker: string): Error {
  const message = messageOf(error);
  const rejected = (error as KafkajsError).name === 'KafkaJSSASLAuthenticationError' && !/connect|time/i.test(message);
  if (rejected || replyCode(error) === 33 || replyCode(error) === 58) {
    return new JobError(
      `Kafka at ${broker} did not accept the credentials: ${message}. Check the SASL mechanism, user name and password.`,
    );
  }
  return new Error(
    `Cannot reach Kafka at ${broker}: ${message.replace(/^Connection error: /, '') || (error as KafkajsError).code}`,
  );
}
