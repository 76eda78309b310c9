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
  topicNotAllowed: 29,
  groupNotAllowed: 30,
  unsupportedVersion: 35,
  topicExists: 36,
  invalidReplicationFactor: 38,
  invalidConfig: 40,
  policyViolation: 44,
  invalidTransactionTimeout: 50,
  concurrentTransactions: 51,
  transactionNotAllowed: 53,
  notAttempted: 55,
  signInFailed: 58,
  groupNotEmpty: 68,
  groupNotFound: 69,
  memberIdRequired: 79,
} as const;

const ASK_FOR = 'headrace plan JOB --topics prints the topics and ACLs to ask for.';

/** The operation that an action needs an ACL for, by its first words. */
const OPERATIONS: readonly [action: RegExp, operation: string][] = [
  [/^describe the settings/, 'DescribeConfigs'],
  [/^(describe|list|find)/, 'Describe'],
  [/^write/, 'Write'],
  [/^create/, 'Create'],
  [/^add partitions/, 'Alter'],
  [/^delete/, 'Delete'],
];

function aclHint(code: number, action: string): string | undefined {
  if (code === Code.transactionNotAllowed) return `It needs the Write ACL on its transactional ids. ${ASK_FOR}`;
  if (code !== Code.topicNotAllowed && code !== Code.groupNotAllowed) return undefined;
  const operation = OPERATIONS.find(([form]) => form.test(action))?.[1] ?? 'Read';
  // Read, Write, Delete and Alter each allow Describe too.
  const needed = operation === 'Describe' ? 'an ACL' : `the ${operation} ACL`;
  return `It needs ${needed} on that ${code === Code.topicNotAllowed ? 'topic' : 'group'}. ${ASK_FOR}`;
}

/** The refusals that trying again cannot mend, with what to do about each. */
const FINAL: Readonly<Record<number, string>> = {
  10: "Raise the topic's max.message.bytes, or emit smaller records.",
  17: "A topic's name may have letters, digits, '.', '_' and '-'.",
  18: "Raise the topic's segment.bytes.",
  23: 'Another application is using this group. Choose another --app.',
  26: "Choose a --session-timeout within the broker's group.min.session.timeout.ms and group.max.session.timeout.ms.",
  31: ASK_FOR,
  35: 'Headrace needs Kafka 2.8 or later.',
  40: 'Check --topic-config.',
  44: `Check --replication-factor, --partitions and --topic-config, or have the topics made by hand: ${ASK_FOR}`,
  50: "The broker's transaction.max.timeout.ms must be at least 60000.",
  68: 'A worker is still running. Stop it first.',
  73: 'The brokers have delete.topic.enable=false, so ask whoever runs them.',
  87: 'A compacted topic needs a key on every record: give the sink a key function.',
};

export class KafkaError extends Error {
  readonly code: number;

  constructor(code: number, message: string) {
    super(message);
    this.code = code;
  }
}

class FinalRefusal extends JobError {
  readonly code: number;

  constructor(code: number, message: string) {
    super(message);
    this.code = code;
  }
}

/** The error for a code in a reply. `action` completes "Kafka refused to ...". */
export function refusal(code: number, action: string, detail?: string | null): Error {
  const known = errorCodes.find((error) => error.code === code);
  const message = `Kafka refused to ${action}: ${(detail || known?.message || 'unknown error').replace(/\.$/, '')} (${known?.type ?? `code ${code}`})`;
  const remedy = FINAL[code] ?? aclHint(code, action);
  return remedy === undefined ? new KafkaError(code, message) : new FinalRefusal(code, `${message}. ${remedy}`);
}

export function codeOf(error: unknown): number | undefined {
  // Any JobError passes for an instance of a subclass, and has no code.
  return error instanceof KafkaError || error instanceof FinalRefusal ? error.code : undefined;
}

/** For a final refusal to delete records. */
export function whyRecordsStay(topic: string, error: Error): string {
  const why =
    codeOf(error) === Code.unsupportedVersion ? `This Kafka cannot delete records of ${topic}.` : error.message;
  return (
    `${why} Until it can, frames pile up. In its place, set retention.ms on the topics of frames to longer than a ` +
    'stage may ever be behind, and run with --topic-config frames:retention.ms=N for those that a rescale makes.'
  );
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
  if (error instanceof JobError) return error;
  const message = messageOf(error);
  const rejected = (error as KafkajsError).name === 'KafkaJSSASLAuthenticationError' && !/connect|time/i.test(message);
  if (rejected || replyCode(error) === 33 || replyCode(error) === Code.signInFailed) {
    return new JobError(
      `Kafka at ${broker} did not accept the credentials: ${message}. Check the SASL mechanism, and the user name and password or the token.`,
    );
  }
  return new Error(
    `Cannot reach Kafka at ${broker}: ${message.replace(/^Connection error: /, '') || (error as KafkajsError).code}`,
  );
}
