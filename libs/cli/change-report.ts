/** Tells the user what `apply` keeps, makes and drops. */

import { type Change, compare, type StageChange, unconsented } from '../plan/change.js';
import { fromOptions, openSavepoint } from '../run/savepoints/open-savepoint.js';
import type { FromSettings } from '../run/settings.js';
import type { ChangeOptions, Intent } from '../runtime/admin/apply-change.js';
import { newId } from '../runtime/admin/changed-layout.js';
import { renameHint } from '../runtime/layout/admit.js';
import { idOf, type Layout } from '../runtime/layout/layout.js';
import { labelOf, stageTopic } from '../runtime/layout/names.js';
import { type StartOptions, topicsOf } from '../runtime/layout/prepare.js';
import type { Site } from '../runtime/layout/site.js';
import { planRestoration } from '../runtime/savepoint/start-from.js';
import { table } from './terminal.js';

const WAYS: Readonly<Record<Intent['way'], string>> = {
  roll: 'Old and new workers can run side by side.',
  halt: 'The old workers stop, and the new code goes on where they were.',
  cut: 'The job is drained to a cut. The old workers stop, and the new code goes on from there.',
};

export function describeIntent(site: Site, layout: Layout, { change, way }: Intent, options: ChangeOptions): string {
  // What rolls out leaves even the state that it does not declare.
  const stages = change.stages.map((each) => (way === 'roll' ? { ...each, losses: [], rows: undefined } : each));
  const shown = { ...change, stages };
  const topics = stages.flatMap((each) => newTopics(site, layout, each));
  const rescales = stages.flatMap(({ stage, was }) => {
    const [from, to] = [layout.stages[was as string]?.live.partitions, options.stagePartitions?.get(stage.name)];
    return from === undefined || to === undefined || from === to
      ? []
      : `${stage.name} goes from ${from} to ${to} tasks.`;
  });
  const made = topics.length > 0 ? [`New topics: ${topics.join(', ')}`] : [];
  const resumes = layout.cut?.stopped ? ['The job was stopped at a savepoint, and goes on from there.'] : [];
  return [
    outcomes(shown),
    ...made,
    ...rescales,
    WAYS[way],
    ...resumes,
    ...consentNeeded(site, shown, options.drop),
  ].join('\n');
}

export async function describeFirstStart(site: Site, flags: FromSettings, start: StartOptions): Promise<string> {
  if (flags.from === undefined) return outcomes(compare({ signature: {} }, site.plan));
  const savepoint = await openSavepoint(flags.from);
  const options = { ...fromOptions(site.plan, flags, start), drop: Object.keys(savepoint.job.stages) };
  const { change, resumptions } = await planRestoration(site, savepoint, options);
  const notes = [...resumptions.values()].flatMap((each) => each.notes);
  return [outcomes(change), ...notes, ...consentNeeded(site, change, flags.drop)].join('\n');
}

function outcomes({ stages, removed }: Change): string {
  const rows = stages.map(({ stage, was, rows: own, changes, losses }) => {
    const kept =
      own === 'dropped' ? 'dropped' : losses.length > 0 ? 'partly dropped' : own ? 'kept, converted' : 'kept';
    return was === undefined ? [stage.name, 'made', ''] : [stage.name, kept, [...losses, ...changes].join('; ')];
  });
  return table([['STAGE', 'STATE', 'WHY'], ...[...removed].map(([name, why]) => [name, 'dropped', why]), ...rows]);
}

function newTopics({ app }: Site, layout: Layout, { stage, was, rows }: StageChange): string[] {
  if (was === undefined)
    return topicsOf(app, { id: newId(layout, stage.name), source: stage.source !== undefined }, 1, 1).map(
      ({ name }) => name,
    );
  const { number, revision = 0 } = layout.stages[was].live;
  return rows === undefined ? [] : [stageTopic(app, idOf(layout, was), labelOf(number, revision + 1), 'changelog')];
}

function consentNeeded(site: Site, change: Change, drop: readonly string[] = []): string[] {
  const losses = unconsented(change, drop);
  if (losses.size === 0) return [];
  const command = site.applyCommand?.([...losses.keys()]);
  return [`${renameHint([...losses.values()].flat())}Dropping state needs your consent:\n  ${command}`];
}
