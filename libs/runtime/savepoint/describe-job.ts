/** Makes a savepoint's head from the checkpoints at the cut. */
import { isSource, parseInput, readsTopic } from '../../plan/signature.js';
import { emptyTotals } from '../../state/keyed-state.js';
import { sourceCheckpoint, stageCheckpoint } from '../admin/first-checkpoint.js';
import { idOf, type Layout } from '../layout/layout.js';
import type { Site } from '../layout/site.js';
import { storedWires } from '../layout/wiring.js';
import type { Checkpoint, SourceCheckpoint, StageCheckpoint } from '../storage/checkpoint.js';
import type { SavedJob, SavedStage } from './saved-job.js';
import { markTopic } from './topic-marks.js';

const NO_TIME = { watermark: -Infinity, idle: false };

/** Of a task that has never committed. */
const BLANK: Checkpoint = {
  source: { ...NO_TIME, cursors: [] },
  stage: { ...NO_TIME, forwarded: -Infinity, stamp: -Infinity, totals: emptyTotals() } as StageCheckpoint,
  targets: {},
  generators: [],
  finished: undefined,
};

/** `checkpoints` has those of each stage's tasks. */
export async function describeJob(
  site: Site,
  layout: Layout,
  checkpoints: ReadonlyMap<string, readonly (Checkpoint | undefined)[]>,
  takenAt: number,
): Promise<SavedJob> {
  const stages: Record<string, SavedStage> = {};
  for (const [name, own] of checkpoints)
    stages[name] = await describeStage(
      site,
      layout,
      name,
      own.map((each) => each ?? BLANK),
    );
  const { signature, details } = layout;
  return { id: site.uniqueId(), job: site.plan.job, app: site.app, takenAt, signature, details, stages };
}

async function describeStage(
  site: Site,
  layout: Layout,
  name: string,
  all: readonly Checkpoint[],
): Promise<SavedStage> {
  const { live, ttls, formerLateness } = layout.stages[name];
  const signature = layout.signature[name];
  const merged = isSource(signature) ? sourceCheckpoint(all, () => true) : stageCheckpoint(all, emptyTotals());
  // Stamps mean nothing to another app.
  if (merged.stage) merged.stage.stamp = -Infinity;
  if (merged.source) merged.source.confirmed = undefined;
  const checkpoint = { ...merged, targets: targetsByName(layout, name, merged.targets) };
  const saved = {
    checkpoint,
    keys: all.reduce((sum, { stage }) => sum + (stage?.totals.keys ?? 0), 0),
    ttls,
    formerLateness,
  };
  if (!readsTopic(signature))
    return { ...saved, checkpoint: { ...checkpoint, finished: merged.source && all[0].finished } };
  const source = merged.source as SourceCheckpoint;
  const topic = site.local ? undefined : await markTopic(site, live, source.cursors);
  return { ...saved, checkpoint: { ...checkpoint, source: { ...source, cursors: [] } }, topic };
}

function targetsByName(layout: Layout, sender: string, targets: Checkpoint['targets']): Checkpoint['targets'] {
  const entries = Object.entries(layout.signature).flatMap(([name, { inputs }]) => {
    const sent = targets[idOf(layout, name)]?.edges;
    const edges = storedWires(layout, name).map(({ number }, at) =>
      parseInput(inputs[at]).from === sender ? sent?.[number] : undefined,
    );
    return edges.some(Boolean) ? [[name, { generation: 1, edges }]] : [];
  });
  return Object.fromEntries(entries);
}
