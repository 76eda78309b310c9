import { JobError } from '../../errors/job-error.js';
import { idleDrops } from '../../plan/change.js';
import { readsTopic } from '../../plan/signature.js';
import { idlePartitions, startOptions } from '../../run/cluster/start-options.js';
import { startFromSettings } from '../../run/savepoints/open-savepoint.js';
import type { Named } from '../../run/settings.js';
import { applyChange, type ChangeOptions, checkIntent, intentOf } from '../../runtime/admin/apply-change.js';
import { mostTasks, rescale } from '../../runtime/admin/rescale.js';
import { idleOptions } from '../../runtime/layout/admit.js';
import { describeSources } from '../../runtime/layout/check-topics.js';
import { LAYOUT_VERSION, type Layout } from '../../runtime/layout/layout.js';
import type { LayoutStore } from '../../runtime/layout/layout-store.js';
import { prepareJob } from '../../runtime/layout/prepare.js';
import type { Site } from '../../runtime/layout/site.js';
import { needsStart } from '../../runtime/savepoint/start-from.js';
import { describeFirstStart, describeIntent } from '../change-report.js';
import type { RunFlags } from '../flags.js';
import { stageCounts } from '../load-job.js';
import { openSite } from '../open-site.js';
import { terminal } from '../surroundings.js';
import { plainLogger, printLine, say } from '../terminal.js';

type ApplyFlags = RunFlags & { scale?: Named; atLeast?: Named; dryRun?: boolean; cut?: boolean };

export async function apply(job: string, flags: ApplyFlags): Promise<void> {
  if (flags.offsets !== undefined && flags.from === undefined) throw new JobError('--offsets goes with --from.');
  const { site, layouts } = await openSite(job, flags);
  const layout = await layouts.read();
  if (flags.dryRun) await describeSources(site);
  if (layout === undefined || (flags.from !== undefined && (await needsStart(layouts)))) {
    const start = startOptions(flags);
    const options = { ...start, stagePartitions: countsOf(site, flags, () => start.partitions) };
    if (flags.dryRun) return printLine(await describeFirstStart(site, flags, options));
    await startFromSettings(site, layouts, flags, options, terminal());
    await prepareJob(site, layouts, options);
  } else {
    if (flags.from !== undefined) say(`App ${site.app} exists and goes on from where it is, so --from has no effect.`);
    await change(site, layouts, layout, flags);
    if (flags.dryRun) return;
  }
  const counts = Object.entries((await layouts.refresh()).stages).map(
    ([name, { live }]) => `${name} ${live.partitions}`,
  );
  say(`App ${site.app} fits this job. Partitions: ${counts.join(', ')}.`);
}

async function change(site: Site, layouts: LayoutStore, layout: Layout, flags: ApplyFlags): Promise<void> {
  const { drop = [], cut, partitions = layout.outputPartitions } = flags;
  const asked: ChangeOptions = { ...startOptions(flags), partitions, drop, cut };
  const intent = intentOf(site, layout, asked);
  const formerName = (name: string): string | undefined =>
    intent.change.stages.find(({ stage }) => stage.name === name)?.was;
  const counts = countsOf(
    site,
    flags,
    (name) => layout.stages[formerName(name) as string]?.live.partitions ?? partitions,
  );
  const options = { ...asked, stagePartitions: counts };
  const rescales = [...counts].flatMap(([name, count]): [string, number][] => {
    const was = formerName(name);
    return was === undefined ? [] : [[was, count]];
  });
  const makesStages = intent.change.stages.some(({ was }) => was === undefined);
  for (const notice of [
    ...idleOptions(site, layout, formerName),
    ...(makesStages ? [] : idlePartitions(flags, layout)),
    ...idleDrops(intent.way === 'roll' ? { stages: [], removed: new Map() } : intent.change, drop),
  ])
    plainLogger.warn(notice);
  if (flags.dryRun) return printLine(describeIntent(site, layout, intent, options));
  checkIntent(site, layout, intent, options);
  if (intent.way !== 'roll') say(describeIntent(site, layout, intent, options));

  // A rescale needs running workers, and those of the new code start only after this command.
  if (intent.way === 'roll') await applyChange(site, layouts, options, say);
  for (const [name, count] of rescales) await rescaleTo(site, layouts, name, count);
  if (intent.way !== 'roll') await applyChange(site, layouts, options, say);
}

/** `has` gives the count that a stage would have without the flags. */
function countsOf({ plan }: Site, flags: ApplyFlags, has: (stage: string) => number): Map<string, number> {
  const counts = stageCounts(plan, flags.scale);
  for (const [name, least] of stageCounts(plan, flags.atLeast))
    counts.set(name, Math.max(least, counts.get(name) ?? has(name)));
  return counts;
}

async function rescaleTo(site: Site, layouts: LayoutStore, name: string, wanted: number): Promise<void> {
  const layout = layouts.current;
  const isSource = readsTopic(layout.signature[name]);
  // The workers of 0.1.0 cannot rescale a source, and are replaced only after this.
  if (isSource && layout.version < LAYOUT_VERSION) return say(`${name} keeps its tasks until this Headrace runs it.`);
  const count = Math.min(wanted, isSource ? await mostTasks(site, layout, name) : Infinity);
  if (layout.cut?.stopped && count !== layout.stages[name].live.partitions)
    return say(`${name} keeps its tasks while the job is stopped. Run this again once the new workers have started.`);
  await rescale(site, layouts, name, count, say);
}
