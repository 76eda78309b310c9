/**
 * A broker checks a request's ACLs before all else. So a request that could do nothing, or that is bound to be refused
 * for another reason, shows whether the real one would be allowed, even for a topic that does not exist yet.
 */
import type { Needs } from '../../ports/needs.js';
import type { Cluster } from '../cluster.js';
import { Code, codeOf } from '../kafka-error.js';
import { deleteRecords } from '../requests/admin.js';
import { addPartitionsToTxn } from '../requests/coordination.js';
import { fetch } from '../requests/records.js';
import { describeConfig } from '../topics.js';
import { type Note, problem, warning } from './note.js';

export async function examinePermissions(
  cluster: Cluster,
  { sources, topics, groups, transactionalId }: Needs,
): Promise<Note[]> {
  const link = cluster.link(cluster.directory.controller ?? cluster.directory.trusted, 'admin');
  const refused = async (
    names: readonly string[],
    code: number,
    probe: (name: string) => Promise<unknown>,
  ): Promise<string[]> => {
    const codes = await Promise.all(
      names.map((name) =>
        probe(name).then(
          () => 0,
          (error) => codeOf(error) ?? Promise.reject(error),
        ),
      ),
    );
    return names.filter((_, n) => codes[n] === code);
  };
  const onTopics = (names: readonly string[], probe: (topic: string) => Promise<unknown>): Promise<string[]> =>
    refused(names, Code.topicNotAllowed, probe);
  const named = (...kinds: string[]): string[] =>
    topics.filter(({ kind }) => kinds.includes(kind)).map(({ name }) => name);
  const [all, internal] = [named('frames', 'changelog', 'output'), named('frames', 'changelog')];
  const nobody = { transactionalId, producerId: '-1', producerEpoch: -1 };
  const write = (topic: string): Promise<void> => link.send(addPartitionsToTxn(nobody, [{ topic, partitions: [0] }]));
  const read = async (topic: string): Promise<void> => {
    const limits = { waitMs: 0, maxBytes: 1, partitionBytes: 1 };
    const outcome = (await link.send(fetch(topic, [{ partition: 0, epoch: -1, offset: 0 }], limits))).get(0);
    if (outcome instanceof Error) throw outcome;
  };
  const beat = (groupId: string): Promise<unknown> =>
    link.call(`hear from group ${groupId}`, (broker) =>
      broker.heartbeat({ groupId, memberId: 'doctor', groupGenerationId: -1 }),
    );

  const needed: [string, Promise<string[]>, (message: string) => Note, string?][] = [
    ['Read on topic', onTopics([...sources, ...internal], read), problem],
    ['Write on topic', onTopics(all, write), problem],
    ['DescribeConfigs on topic', onTopics(all, (topic) => describeConfig(link, topic)), problem],
    ['Read on group', refused(groups, Code.groupNotAllowed, beat), problem],
    [
      'Write on transactional id',
      refused([transactionalId], Code.transactionNotAllowed, () => write(all[0])),
      problem,
      ' and its like. Until then, Write on topics cannot be checked',
    ],
    [
      'Delete on topic',
      onTopics(named('frames'), (topic) => link.send(deleteRecords(topic, 0, 0))),
      warning,
      ', or frames pile up',
    ],
  ];
  const lacking = await Promise.all(needed.map(([, names]) => names));
  return needed.flatMap(([what, , level, more = ''], n) =>
    lacking[n].length > 0 ? [level(`Ask for ${what} ${lacking[n].join(', ')}${more}.`)] : [],
  );
}
