import { messageOf } from '../../errors/job-error.js';
import type { TopicSpec } from '../../ports/log.js';
import type { Cluster } from '../cluster.js';
import { Code, codeOf } from '../kafka-error.js';
import type { MadeTopic } from '../requests/admin.js';
import { bestSettings, flawOf } from '../topic-settings.js';
import type { Topics } from '../topics.js';
import { type Note, problem, warning } from './note.js';

export async function examineSource(topics: Topics, name: string): Promise<Note[]> {
  try {
    return (await topics.describe([name])).has(name)
      ? []
      : [problem(`Topic ${name} does not exist. Create it, or name another with --topic.`)];
  } catch (error) {
    return [problem(messageOf(error))];
  }
}

/** Checks a topic as it is, or as the cluster says that it would create it. */
export async function examineTopic(cluster: Cluster, topics: Topics, spec: TopicSpec): Promise<Note[]> {
  const { topicConfig } = cluster.options;
  const notes: Note[] = [];
  let made: MadeTopic;
  try {
    const existing = (await cluster.directory.describe([spec.name])).get(spec.name);
    if (existing) {
      made = { replicas: existing.partitions[0].replicas, config: await topics.config(spec.name) };
      if (spec.kind !== 'output' && existing.partitions.length < spec.partitions)
        notes.push(
          warning(
            `Topic ${spec.name} has ${existing.partitions.length} of its ${spec.partitions} partitions. Add them, or the job must.`,
          ),
        );
    } else {
      const settings = await topics.settingsFor(spec);
      made = await topics.dryRun(spec, settings);
      const changed = Object.entries(bestSettings(spec.kind, topicConfig)).filter(
        ([name, best]) => settings[name] !== best,
      );
      const taken = changed.map(([name]) => (name in settings ? `${name}=${settings[name]}` : `the cluster's ${name}`));
      if (taken.length > 0)
        notes.push({
          level: 'ok',
          message: `Under the cluster's policy, ${spec.kind} topics get ${taken.join(', ')}.`,
        });
    }
  } catch (error) {
    const remedy = codeOf(error) === Code.invalidReplicationFactor ? '. Check --replication-factor.' : '';
    return [problem(messageOf(error) + remedy)];
  }
  // A dry run gives no settings to one who may not describe them.
  const flaw = made.config.size > 0 ? flawOf(spec, made.config, topicConfig) : undefined;
  if (flaw) notes.push((flaw.fatal ? problem : warning)(flaw.message));
  return [...notes, ...replication(made)];
}

/** The messages name no topic, so that they are said once. */
function replication({ replicas, config }: MadeTopic): Note[] {
  const inSync = Number(config.get('min.insync.replicas'));
  if (inSync > replicas && replicas > 0)
    return [
      warning(
        `Topics with min.insync.replicas=${inSync} and a replication factor of ${replicas} take no writes on older brokers. Set --replication-factor.`,
      ),
    ];
  if (replicas === 1)
    return [
      warning("Topics with one replica are lost with a broker's disk, and the job's state with them. Use three."),
    ];
  const risks = [
    inSync === 1 ? 'min.insync.replicas=1' : '',
    config.get('unclean.leader.election.enable') === 'true' ? 'unclean.leader.election.enable=true' : '',
  ];
  return risks
    .filter(Boolean)
    .map((risk) =>
      warning(`Topics with ${risk} can lose committed records when a broker fails. Change it with --topic-config.`),
    );
}
