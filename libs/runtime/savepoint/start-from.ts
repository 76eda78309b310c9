/**
 * Makes a new app with the state of a savepoint. Its first layout is a halted one that names the savepoint, so no worker
 * starts until all the state is in, and a start that was killed is finished by the next.
 */

import { JobError } from '../../errors/job-error.js';
import { type Change, compare, idleDrops } from '../../plan/change.js';
import { topicSources } from '../../plan/plan.js';
import { signatureOf } from '../../plan/signature.js';
import type { TopicInfo } from '../../ports/log.js';
import { detailsAfter, formerLatenessOf, timeReached, tooLateToJoin } from '../admin/changed-stage.js';
import { HeldCut } from '../admin/held-cut.js';
import { type Progress, retrying } from '../admin/retrying.js';
import { checkConsent, hashOf } from '../layout/admit.js';
import { describeSources } from '../layout/check-topics.js';
import type { Layout, StageLayout } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import { sourceTopic } from '../layout/names.js';
import { firstLayout, type StartOptions } from '../layout/prepare.js';
import type { Site } from '../layout/site.js';
import { loadState } from './load-state.js';
import { type Resumption, resumptionOf } from './resume.js';
import type { SavedJob } from './saved-job.js';
import type { Savepoint } from './savepoint-reader.js';

export interface FromOptions extends StartOptions {
  /** The stages that may lose state. */
  readonly drop?: readonly string[];
  /** By source and partition, where to go on. */
  readonly offsets?: ReadonlyMap<string, ReadonlyMap<number, number>>;
}

export interface Restoration {
  readonly change: Change;
  /** By source. */
  readonly resumptions: ReadonlyMap<string, Resumption>;
}

/** False once the app exists, from when a savepoint has no say. */
export async function needsStart(layouts: LayoutStore): Promise<boolean> {
  const layout = await layouts.read();
  return layout === undefined || layout.cut?.restoring !== undefined;
}

/** Makes nothing, and throws if the job cannot start from the savepoint. */
export async function planRestoration(
  site: Site,
  { job, name }: Savepoint,
  options: FromOptions,
): Promise<Restoration> {
  const change = compare(job, site.plan);
  checkConsent(site, change, options.drop ?? [], `the savepoint ${name}`);
  for (const each of change.stages) {
    const saved = each.was === undefined ? undefined : job.stages[each.was].checkpoint.stage;
    if (saved?.watermark === Infinity && each.inputs.includes(undefined)) throw tooLateToJoin(each, 'it has ended');
  }
  const resumptions = new Map<string, Resumption>();
  const topics = await describeSources(site);
  for (const { name: source } of site.local ? [] : topicSources(site.plan)) {
    const { was } = change.stages.find(({ stage }) => stage.name === source) ?? {};
    const given = options.offsets?.get(source) ?? new Map();
    if (was === undefined && given.size === 0) continue;
    const topic = topics.get(sourceTopic(site, source)) as TopicInfo;
    resumptions.set(
      source,
      await resumptionOf(site, job, { source, topic, saved: job.stages[was as string]?.topic, given }),
    );
  }
  return { change, resumptions };
}

export function startFrom(
  site: Site,
  layouts: LayoutStore,
  savepoint: Savepoint,
  options: FromOptions,
  progress: Progress,
): Promise<void> {
  const given = [...(options.offsets ?? [])].map(([source, offsets]) => [source, [...offsets]]);
  const restoring = `${savepoint.job.id} ${hashOf([signatureOf(site.plan), given])}`;
  const prepare = (layout: Layout): Layout | undefined => {
    if (layout.cut?.restoring === undefined) return undefined;
    if (layout.cut.restoring === restoring) return layout;
    throw new JobError(
      `App ${site.app} was being started from another savepoint, or with other code or offsets. Finish that, or use headrace reset.`,
    );
  };
  return retrying(site.clock, progress, async () => {
    const restoration = await planRestoration(site, savepoint, options);
    await layouts.update(async (layout) => {
      const cut = { number: 1, at: 0, beat: 0, halted: true, restoring };
      return layout ?? { ...restored(await firstLayout(site, options), savepoint.job, restoration), cuts: 1, cut };
    });
    await HeldCut.hold(site, layouts, { prepare, progress }, async (cut) => {
      for (const notice of idleDrops(restoration.change, options.drop)) site.logger.warn(notice);
      for (const { notes } of restoration.resumptions.values()) for (const note of notes) progress(note);
      await loadState(site, cut, savepoint, restoration, progress);
      await cut.release((layout) => ({ ...layout, cut: undefined }));
    });
  });
}

function restored(first: Layout, job: SavedJob, { change, resumptions }: Restoration): Layout {
  const stages = change.stages.map((each): [string, StageLayout] => {
    const { name, source, inputs } = each.stage;
    const made = first.stages[name];
    if (source)
      return [
        name,
        { ...made, live: { ...made.live, startOffsets: resumptions.get(name)?.offsets ?? made.live.startOffsets } },
      ];
    const saved = each.was === undefined ? undefined : job.stages[each.was];
    const joinedAt = timeReached([saved?.checkpoint.stage]);
    const wires = inputs.map(({ number }) => ({ number, joinedAt }));
    return [name, { ...made, wires, formerLateness: formerLatenessOf(each, saved?.formerLateness, joinedAt) }];
  });
  return { ...first, stages: Object.fromEntries(stages), details: detailsAfter(job, change) };
}
