/**
 * Puts new code in the place of a deployed job's. The job is halted, what has to be converted is written beside it, and
 * one write of the layout makes the change. So it happens wholly or not at all, and until then the old workers can go on.
 */
import { isDeepStrictEqual } from 'node:util';
import { JobError } from '../../errors/job-error.js';
import type { Change } from '../../plan/change.js';
import { codeHashOf } from '../../plan/code-hash.js';
import { parseInput } from '../../plan/signature.js';
import { changeOf, checkConsent, checkMode, isBarred, rolls } from '../layout/admit.js';
import { idOf, LAYOUT_VERSION, type Layout } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import { groupOf } from '../layout/names.js';
import type { StartOptions } from '../layout/prepare.js';
import type { Site } from '../layout/site.js';
import { storedWires } from '../layout/wiring.js';
import { changedLayout, createNewStages } from './changed-layout.js';
import { drain } from './drain.js';
import { HeldCut } from './held-cut.js';
import type { Matters } from './in-flight.js';
import { removeLitter } from './litter.js';
import { finishRescales, rescaling } from './rescale.js';
import { type Progress, retrying } from './retrying.js';

export interface ChangeOptions extends StartOptions {
  /** The stages that may lose state. */
  readonly drop?: readonly string[];
  /** Leave no record of the old code in flight. */
  readonly cut?: boolean;
}

export interface Intent {
  readonly change: Change;
  /** Whether workers of the old and the new code can run side by side, or the old are stopped at once or after a cut. */
  readonly way: 'roll' | 'halt' | 'cut';
  /** True if no record may be left in flight at all. */
  readonly reshapes: boolean;
}

export function intentOf(site: Site, layout: Layout, { bounded, drop, cut = false }: ChangeOptions): Intent {
  checkMode(site, layout, bounded);
  const change = changeOf(site, layout);
  const reshapes = cut || isBarred(site, layout);
  if (!reshapes && rolls(site, layout, change, drop)) return { change, way: 'roll', reshapes };
  const losesInput = [...vanishingWires(layout, change).values()].some(({ size }) => size > 0);
  const drains =
    reshapes || losesInput || change.removed.size > 0 || change.stages.some(({ rows }) => rows === 'dropped');
  return { change, way: drains ? 'cut' : 'halt', reshapes };
}

/** Throws if the job may not be changed so. */
export function checkIntent(site: Site, layout: Layout, { change, way }: Intent, { drop = [] }: ChangeOptions): void {
  if (layout.cut?.restoring)
    throw new JobError(
      `App ${site.app} is still being started from a savepoint. If that was cut off, run it again with --from.`,
    );
  if (way === 'roll') return;
  checkConsent(site, change, drop);
  if (layout.bounded)
    throw new JobError(
      'A bounded job cannot be changed in place, since its workers leave as their stages end. Use another --app.',
    );
}

/** Also lets a job go on that was stopped at a savepoint. */
export async function applyChange(
  site: Site,
  layouts: LayoutStore,
  options: ChangeOptions,
  progress: Progress,
): Promise<void> {
  let first: Layout | undefined;
  await retrying(site.clock, progress, async () => {
    await tidy(site, layouts, progress);
    const layout = layouts.current;
    first ??= layout;
    // The write that made the change may have had no answer.
    const intent = intentOf(site, layout, { ...options, cut: options.cut && layout.epoch === first.epoch });
    checkIntent(site, layout, intent, options);
    if (intent.way !== 'roll') {
      await finishRescales(site, layouts, progress);
      await change(site, layouts, layout, intent, options, progress);
      return tidy(site, layouts, progress);
    }
    const prepare = (latest: Layout): Layout | undefined => (latest.cut?.stopped ? latest : undefined);
    await HeldCut.hold(site, layouts, { prepare, progress }, (cut) =>
      cut.release((latest) => ({ ...latest, cut: undefined })),
    );
  });
}

async function change(
  site: Site,
  layouts: LayoutStore,
  planned: Layout,
  intent: Intent,
  options: ChangeOptions,
  progress: Progress,
): Promise<void> {
  if (planned.version < LAYOUT_VERSION && intent.way === 'cut') await checkNoOldWorkers(site, planned);
  const created = await createNewStages(site, planned, intent.change, options);
  const asPlanned = (layout: Layout): Layout => {
    const isSame = layout.epoch === planned.epoch && isDeepStrictEqual(layout.signature, planned.signature);
    if (!isSame || layout.litter || rescaling(layout)) throw new Error('the job was changed meanwhile');
    return { ...layout, version: LAYOUT_VERSION };
  };
  await HeldCut.hold(site, layouts, { prepare: asPlanned, progress }, async (cut) => {
    if (intent.way === 'cut') {
      progress('Taking a cut');
      await drain(site, cut, progress, intent.reshapes ? undefined : vanishingWires(planned, intent.change));
    }
    await cut.halt();
    asPlanned(cut.layout);
    const changed = await changedLayout(site, cut, intent.change, created, progress);
    await cut.release(
      (latest) => asPlanned(latest) && { ...changed, codes: latest.codes, barred: barredAfter(site, latest, intent) },
    );
  });
}

/** Records on these would never reach their stage. */
function vanishingWires(layout: Layout, { stages }: Change): Matters {
  const entries = stages.flatMap(({ was, inputs }): [string, Set<string>][] => {
    if (was === undefined) return [];
    const senders = layout.signature[was].inputs.map((input) => idOf(layout, parseInput(input).from));
    const gone = storedWires(layout, was).flatMap(({ number }, at) =>
      inputs.includes(at) ? [] : `${senders[at]}:${number}`,
    );
    return [[was, new Set(gone)]];
  });
  return new Map(entries);
}

/** A signature does not show the shape of records, so an old worker that restarts is known by its code. */
function barredAfter({ plan }: Site, { barred = [], codes = [] }: Layout, { reshapes }: Intent): string[] {
  return [...new Set([...barred, ...(reshapes ? codes : [])])].filter((code) => code !== codeHashOf(plan));
}

async function checkNoOldWorkers({ app, log }: Site, layout: Layout): Promise<void> {
  const members = await log.members(Object.keys(layout.stages).map((stage) => groupOf(app, stage)));
  if (members.some((count) => count > 0))
    throw new JobError(
      `An earlier Headrace is running app ${app}, and cannot take a cut. Upgrade its workers first, with the job unchanged.`,
    );
}

/** Removes what the last change left behind. */
async function tidy(site: Site, layouts: LayoutStore, progress: Progress): Promise<void> {
  const { litter, epoch } = await layouts.refresh();
  if (litter === undefined) return;
  await removeLitter(site, litter, progress);
  await layouts.update(async (layout) =>
    layout?.litter && layout.epoch === epoch ? { ...layout, litter: undefined } : (layout as Layout),
  );
}
