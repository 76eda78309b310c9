/** The checks of `headrace doctor` on Kafka. None of their requests changes anything. */
import { messageOf } from '../../errors/job-error.js';
import type { Finding, Needs } from '../../ports/needs.js';
import type { Cluster } from '../cluster.js';
import type { Topics } from '../topics.js';
import { examineBrokers, examineVersions } from './brokers.js';
import { type Note, problem } from './note.js';
import { examinePermissions } from './permissions.js';
import { examineSource, examineTopic } from './topics.js';

export async function examineKafka(cluster: Cluster, topics: Topics, needs: Needs): Promise<Finding[]> {
  const checks: [string, () => Promise<Note[]>][] = [
    ['Kafka versions', () => examineVersions(cluster)],
    ['Kafka brokers', () => examineBrokers(cluster)],
    ['Kafka ACLs', () => examinePermissions(cluster, needs)],
    ['Kafka sources', async () => (await Promise.all(needs.sources.map((name) => examineSource(topics, name)))).flat()],
    [
      'Kafka topics',
      async () => (await Promise.all(needs.topics.map((spec) => examineTopic(cluster, topics, spec)))).flat(),
    ],
  ];
  const findings = checks.map(async ([about, check]): Promise<Finding[]> => {
    const found = await check().catch((error) => [problem(messageOf(error))]);
    return (found.length > 0 ? found : [{ level: 'ok' as const, message: 'Nothing to fix.' }]).map((each) => ({
      ...each,
      about,
    }));
  });
  return (await Promise.all(findings)).flat();
}
