import { bestSettings, requiredSettings } from '../../kafka/topic-settings.js';
import { topicSources } from '../../plan/plan.js';
import { namesOf } from '../../run/cluster/connect.js';
import { DEFAULT_PARTITIONS, type Named } from '../../run/settings.js';
import { needsOf } from '../../runtime/admin/needs.js';
import { sourceTopic } from '../../runtime/layout/names.js';
import { markTopicOf, markTopics } from '../../runtime/layout/time-marks.js';
import type { RunFlags } from '../flags.js';
import { loadJob, stageCounts } from '../load-job.js';
import { printLine, table } from '../terminal.js';

/** Prints what to ask of whoever runs a cluster on which the job may not create topics. It connects to nothing. */
export async function planTopics(job: string, flags: RunFlags & { scale?: Named }): Promise<void> {
  const site = namesOf((await loadJob(job, flags)).plan, flags);
  const { app } = site;
  const options = {
    partitions: flags.partitions ?? DEFAULT_PARTITIONS,
    stagePartitions: stageCounts(site.plan, flags.scale),
  };
  // A source whose topic has fewer partitions leaves the rest of its changelog's unused.
  const { sources, topics: needed } = needsOf(site, options, { partitionsOf: () => Infinity });
  const topics = [...needed, ...markTopics(site)];
  const followed = topicSources(site.plan).flatMap(({ name, source }) =>
    source?.upstream ? markTopicOf(sourceTopic(site, name)) : [],
  );
  const listed = (settings: [string, unknown][]): string => settings.map((setting) => setting.join('=')).join(' ');
  const kinds = [...new Set(topics.map(({ kind }) => kind))].flatMap((kind) => {
    const required = requiredSettings(kind, flags.topicConfig);
    const best = Object.entries(bestSettings(kind, flags.topicConfig)).filter(
      ([name]) => !Object.hasOwn(required, name),
    );
    return [
      [kind, 'needed', listed(Object.entries(required))],
      [kind, 'if allowed', listed(best)],
    ];
  });
  const elsewhere = topics.filter(({ name }) => !name.startsWith(`${app}.`));
  const tables = [
    [
      ['TOPIC', 'KIND', 'PARTITIONS', 'REPLICAS'],
      ...topics.map(({ name, kind, partitions }) => [
        name,
        kind,
        String(partitions),
        String(flags.replicationFactor ?? 'default'),
      ]),
    ],
    [['KIND', 'NEED', 'SETTINGS'], ...kinds],
    [
      ['RESOURCE', 'PATTERN', 'NAME', 'OPERATIONS'],
      ...[...sources, ...followed].map((name) => ['Topic', 'literal', name, 'Read']),
      ...elsewhere.map(({ name }) => ['Topic', 'literal', name, 'Write DescribeConfigs']),
      ['Topic', 'prefixed', `${app}.`, 'Write DescribeConfigs'],
      ['Topic', 'prefixed', `${app}.headrace.`, 'Read Delete'],
      ['Group', 'prefixed', `${app}.`, 'Read'],
      ['TransactionalId', 'prefixed', `${app}.headrace.`, 'Write'],
    ],
  ];
  printLine(tables.map(table).join('\n\n'));
  printLine(
    "\nBefore a rescale, ask for the stage's topics again, with the next number in their names and the new count.",
  );
}
