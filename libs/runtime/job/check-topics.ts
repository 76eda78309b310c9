import { JobError } from '../../errors/job-error.js';
import type { TopicInfo } from '../../ports/log.js';
import { sleep } from '../../time/clock.js';
import type { Site } from '../deployment.js';
import { outputTopic } from '../names.js';
import type { Layout, TopicRef } from './layout.js';
import type { LayoutStore } from './layout-store.js';

/** A broker can be slow to hear of a new topic, and a rescale removes old ones, so one bad look proves nothing. */
const LOOKS = 4;
const LOOK_INTERVAL_MS = 500;

/** Stops the job if a topic that these stages read or write has been deleted or made anew. Returns what it found. */
export async function checkTopics(
  site: Site,
  layouts: LayoutStore,
  stages: readonly string[],
): Promise<Map<string, TopicInfo>> {
  for (let looks = 1; ; looks++) {
    const expected = topicsOf(site, layouts.current, stages);
    const found = await site.log.describe(expected.map(({ name }) => name));
    const wrong = expected.find(({ name, id }) => !found.has(name) || (id !== undefined && found.get(name)?.id !== id));
    if (wrong === undefined) return found;
    if (looks === LOOKS) {
      const remedy =
        wrong.id === undefined
          ? 'Start the job again to create it anew; what it held is not written again.'
          : "The job's offsets and state belong to the old one. Use headrace reset to start afresh.";
      throw new JobError(`Topic ${wrong.name} was deleted${found.has(wrong.name) ? ' and made anew' : ''}. ${remedy}`);
    }
    await sleep(site.clock, LOOK_INTERVAL_MS);
    await layouts.refresh();
  }
}

function topicsOf(
  site: Site,
  layout: Layout,
  names: readonly string[],
): (TopicRef | { name: string; id: undefined })[] {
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
