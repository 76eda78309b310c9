import { topicSources } from '../../plan/plan.js';
import type { Needs } from '../../ports/needs.js';
import type { Layout } from '../layout/layout.js';
import { groupOf, layoutTopic, sourceTopic } from '../layout/names.js';
import { firstPartitions, liveTopics, outputTopics, type StartOptions, topicsOf } from '../layout/prepare.js';
import type { Site } from '../layout/site.js';

/** What is known of the cluster. Without a layout, the topics are those of a first start. */
export interface Known {
  readonly layout?: Layout;
  partitionsOf(sourceTopic: string): number;
}

export function needsOf(
  site: Pick<Site, 'plan' | 'app' | 'topics'>,
  options: Omit<StartOptions, 'bounded'>,
  known: Known,
): Needs {
  const { plan, app } = site;
  const internal = plan.stages.flatMap((stage) => {
    if (known.layout?.stages[stage.name]) return liveTopics(known.layout, [stage.name]);
    const ofSource =
      stage.source?.origin.kind === 'topic' ? known.partitionsOf(sourceTopic(site, stage.name)) : undefined;
    return topicsOf(
      app,
      { id: stage.name, source: stage.source !== undefined },
      1,
      firstPartitions(stage, options, ofSource),
    );
  });
  const partitions = known.layout?.outputPartitions ?? options.partitions;
  return {
    sources: [...new Set(topicSources(plan).map(({ name }) => sourceTopic(site, name)))],
    topics: [
      { name: layoutTopic(app), partitions: 1, kind: 'changelog' },
      ...internal,
      ...outputTopics(site, partitions),
    ],
    groups: plan.stages.map(({ name }) => groupOf(app, name)),
    transactionalId: `${app}.headrace.doctor`,
  };
}
