import { messageOf } from '../../errors/job-error.js';
import type { Cluster } from '../cluster.js';
import { TRANSACTION_TIMEOUT_MS } from '../commit-budget.js';
import { Code, refusal, whyRecordsStay } from '../kafka-error.js';
import { nameOf } from '../kafkajs.js';
import { type Note, problem, warning } from './note.js';

/** By name, a request's key, and its version if we encode it ourselves. */
const REQUESTS: Readonly<Record<string, [key: number, version?: number]>> = {
  Produce: [0, 7],
  Fetch: [1, 11],
  ListOffsets: [2, 5],
  JoinGroup: [11, 5],
  InitProducerId: [22],
  OffsetForLeaderEpoch: [23, 3],
  AddPartitionsToTxn: [24, 1],
  AddOffsetsToTxn: [25],
  EndTxn: [26],
  TxnOffsetCommit: [28],
  DescribeConfigs: [32],
};

/** Each broker is asked at the address that it advertises, which is the one that workers must reach. */
export async function examineVersions(cluster: Cluster): Promise<Note[]> {
  const notes = cluster.directory.brokers.map(async (address): Promise<Note[]> => {
    const versions = await cluster.link(address).call('list its versions', async (broker) => broker.versions);
    const lacks = (key: number, version?: number): boolean => {
      const range = versions[key];
      return (
        range === undefined || (version !== undefined && (version < range.minVersion || version > range.maxVersion))
      );
    };
    const missing = Object.entries(REQUESTS).filter(([, request]) => lacks(...request));
    const named = missing.map(([name, [, version]]) => (version === undefined ? name : `${name} v${version}`));
    if (named.length > 0)
      return [
        problem(`${nameOf(address)} lacks ${named.join(', ')}. Headrace needs Kafka 2.8 or later, with transactions.`),
      ];
    return lacks(21, 1)
      ? [warning(whyRecordsStay('any topic', refusal(Code.unsupportedVersion, 'delete records')))]
      : [];
  });
  return (await Promise.all(notes.map((each) => each.catch((error) => [problem(messageOf(error))])))).flat();
}

export async function examineBrokers(cluster: Cluster): Promise<Note[]> {
  const { brokers } = cluster.directory;
  const resources = [{ type: 4 as const, name: String(brokers[0].id), configNames: [] }];
  const reply = await cluster
    .link(brokers[0])
    .call("describe a broker's settings", (broker) => broker.describeConfigs({ resources }))
    .catch(() => undefined);
  if (reply === undefined)
    return [{ level: 'ok', message: 'Their settings may not be read, so they were not checked.' }];
  const config = new Map(
    reply.resources[0].configEntries.map(({ configName, configValue }) => [configName, configValue]),
  );
  // These matter only until Kafka has made its own topics. One who may not look for those cannot tell.
  const own = {
    __transaction_state: 'transaction.state.log.replication.factor',
    __consumer_offsets: 'offsets.topic.replication.factor',
  };
  const made = await cluster.directory.describe(Object.keys(own)).catch(() => undefined);
  const notes = Object.entries(own)
    .filter(([topic, name]) => !made?.has(topic) && Number(config.get(name)) > brokers.length)
    .map(([, name]) =>
      (made ? problem : warning)(
        `${name} is ${config.get(name)}, and the brokers that are up number ${brokers.length}. Lower it, or add brokers.`,
      ),
    );
  if (Number(config.get('transaction.max.timeout.ms')) < TRANSACTION_TIMEOUT_MS)
    notes.push(problem(`transaction.max.timeout.ms must be at least ${TRANSACTION_TIMEOUT_MS}.`));
  const [least, most] = ['min', 'max'].map((end) => Number(config.get(`group.${end}.session.timeout.ms`)));
  if (cluster.options.sessionTimeout < least || cluster.options.sessionTimeout > most)
    notes.push(problem(`The brokers need a --session-timeout from ${least} to ${most} ms.`));
  if (config.get('delete.topic.enable') === 'false')
    notes.push(
      warning('With delete.topic.enable=false, a rescale leaves its old topics and headrace reset is refused.'),
    );
  return notes;
}
