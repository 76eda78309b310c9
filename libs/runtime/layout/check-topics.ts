import { JobError } from '../../errors/job-error.js';
import { topicSources } from '../../plan/plan.js';
import type { TopicInfo } from '../../ports/log.js';
import { isSameTopic } from '../../ports/log.js';
import type { Layout, TopicRef } from './layout.js';
import type { LayoutStore } from './layout-store.js';
import { lookAgain } from './look-again.js';
import { outputTopic, sourceTopic } from './names.js';
import type { Site } from './site.js';

/** An output topic has no id on record, since a user may replace it. */
type Expected = TopicRef | { name: string; id: undefined };

/** Stops the job if a topic that these stages read or write has been deleted or made anew. Returns what it found. */
export async function checkTopics(
  site: Site,
  layouts: LayoutStore,
  stages: readonly string[],
): Promise<Map<string, TopicInfo>> {
  const look = async (again: boolean): Promise<{ found: Map<string, TopicInfo>; wrong: Expected | undefined }> => {
    if (again) await layouts.refresh();
    const expected = topicsOf(site, layouts.current, stages);
    const found = await site.log.describe(expected.map(({ name }) => name));
    const wrong = expected.find(
      ({ name, id }) => !found.has(name) || (id !== undefined && !isSameTopic(found.get(name)?.id as string, id)),
    );
    return { found, wrong };
  };
  const { found, wrong } = await lookAgain(site.clock, look, (seen) => seen.wrong === undefined);
  if (wrong === undefined) return found;
  const remedy =
    wrong.id === undefined
      ? 'Start the job again to create it anew; what it held is not written again.'
      : "The job's offsets and state belong to the old one. Use headrace reset to start afresh.";
  throw new JobError(`Topic ${wrong.name} was deleted${found.has(wrong.name) ? ' and made anew' : ''}. ${remedy}`);
}

/** The topics that the job's sources read, which it never creates. */
export async function describeSources(site: Site): Promise<Map<string, TopicInfo>> {
  const sources = topicSources(site.plan).map(({ name }) => name);
  const found = await site.log.describe(sources.map((name) => sourceTopic(site, name)));
  const problems = sources
    .filter((name) => !found.has(sourceTopic(site, name)))
    .map(
      (name) =>
        `Topic ${sourceTopic(site, name)} does not exist. Create it, as headrace send does, or name another with --topic ${name}=TOPIC.`,
    );
  if (problems.length > 0) throw new JobError(problems.join('\n'));
  return found;
}

function topicsOf(site: Site, layout: Layout, names: readonly string[]): Expected[] {
  return site.plan.stages
    .filter((stage) => names.includes(stage.name))
    .flatMap((stage) => {
      const { input, changelog } = layout.stages[stage.name].live;
      const targets = stage.edges.map((edge) => layout.stages[edge.to].live.input);
      const outputs = [...stage.outputs, ...(stage.source ? site.plan.outputs.slice(-1) : [])];
      const refs = [input, changelog, ...targets].filter((ref) => ref !== undefined);
      return [...refs, ...outputs.map((output) => ({ name: outputTopic(site, output), id: undefined }))];
    });
}
