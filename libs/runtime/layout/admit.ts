/** Says whether a job's code can run on a layout as it is, beside the code that is running, or needs `headrace apply`. */
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { JobError } from '../../errors/job-error.js';
import { type Change, compare, unconsented } from '../../plan/change.js';
import { codeHashOf } from '../../plan/code-hash.js';
import { detailsOf } from '../../plan/details.js';
import { type Stage, topicOrigin, topicSources } from '../../plan/plan.js';
import { signatureOf, statesOf } from '../../plan/signature.js';
import { showTime } from '../../time/show-time.js';
import { LAYOUT_VERSION, type Layout, type StageLayout } from './layout.js';
import { sourceTopic } from './names.js';
import type { Site } from './site.js';
import { wiresOf } from './wiring.js';

/** How many deploys back old code is known. */
const MAX_CODES = 100;

/** The layout with this code's signature accepted, or an error if running it would do harm. */
export function admit(site: Site, layout: Layout, bounded: boolean): Layout {
  checkMode(site, layout, bounded);
  const change = changeOf(site, layout);
  if (!rolls(site, layout, change)) {
    checkConsent(site, change, []);
    const changes = bulleted(change.stages.flatMap((stage) => stage.changes));
    throw new JobError(
      `This code is not what app ${site.app} runs:${changes}\nNo state is lost by that. To deploy it, first run:\n  ${commandFor(site, [])}`,
    );
  }
  if (isBarred(site, layout)) {
    throw new JobError(
      `This code ran before the cut of app ${site.app}, so its records may have another shape. Run the newer code, or go back with:\n  ${commandFor(site, [])}`,
    );
  }
  const signature = signatureOf(site.plan);
  const known = layout.accepted.includes(hashOf(signature));
  const stages = site.plan.stages.map((stage): [string, StageLayout] => {
    const stored = layout.stages[stage.name];
    const wires = known || stage.source ? stored.wires : wiresOf(layout, stage);
    return [stage.name, { ...stored, wires, ttls: stage.source ? undefined : { ...stored.ttls, ...ttlsOf(stage) } }];
  });
  const admitted: Layout = {
    ...layout,
    // Raising the version stops the workers of an earlier Headrace, which could not read what this one writes.
    version: LAYOUT_VERSION,
    details: { ...layout.details, ...detailsOf(site.plan) },
    stages: Object.fromEntries(stages),
    codes: [...new Set([...(layout.codes ?? []), codeHashOf(site.plan)])].slice(-MAX_CODES),
    ...(!known && { signature, accepted: [...layout.accepted, hashOf(signature)] }),
  };
  return isDeepStrictEqual(JSON.parse(JSON.stringify(admitted)), layout) ? layout : admitted;
}

export function checkMode({ app }: Site, layout: Layout, bounded: boolean): void {
  if (layout.bounded === bounded) return;
  throw new JobError(
    `App ${app} was first started ${layout.bounded ? 'with' : 'without'} --bounded, and must stay so. ` +
      'Run it under another --app, or use headrace reset to start afresh.',
  );
}

export function changeOf(site: Site, layout: Layout): Change {
  return compare(layout, site.plan, ({ name, source }, was) => {
    const [before, now] = [layout.stages[was].live.input?.name, sourceTopic(site, name)];
    if (site.local || source?.origin.kind !== 'topic' || before === now) return undefined;
    return `source ${was} read topic ${before}; it now reads ${now} (--topic ${name}=${before} keeps the old one)`;
  });
}

/**
 * True if old and new workers can run side by side. Code that has run before may lack state that later code added, and
 * leaves that alone unless `drop` names its stage.
 */
export function rolls(site: Site, layout: Layout, { stages, removed }: Change, drop: readonly string[] = []): boolean {
  const known = layout.accepted.includes(hashOf(signatureOf(site.plan)));
  return (
    removed.size === 0 &&
    stages.every(({ stage, changes, losses, undeclared }) => {
      const leftAlone = known && !drop.includes(stage.name) ? (undeclared ?? 0) : 0;
      return changes.length === 0 && losses.length === leftAlone;
    })
  );
}

export function isBarred({ plan }: Site, layout: Layout): boolean {
  return layout.barred?.includes(codeHashOf(plan)) === true;
}

/** Throws unless `drop` names every stage that would lose anything. `owner` is whose state it is. */
export function checkConsent(site: Site, change: Change, drop: readonly string[], owner = `app ${site.app}`): void {
  const losses = unconsented(change, drop);
  if (losses.size === 0) return;
  const found = [...losses.values()].flat();
  throw new JobError(
    `This job would orphan state of ${owner}:${bulleted(found)}\n` +
      `${renameHint(found)}To give up that state and keep all the rest, run:\n  ${commandFor(site, [...losses.keys()])}`,
  );
}

/** What looks like a loss may be a rename, which needs no consent. */
export function renameHint(losses: readonly string[]): string {
  return losses.some((loss) => loss.endsWith('renamed')) ? 'For a rename, give the old name as formerly. ' : '';
}

/** Says which options of the code have no effect, since they hold for a first start alone. */
export function idleOptions(
  { plan }: Site,
  layout: Layout,
  formerName = (name: string): string | undefined => name,
): string[] {
  return topicSources(plan).flatMap((stage) => {
    const stored = layout.stages[formerName(stage.name) as string];
    const { startAt } = topicOrigin(stage);
    if (stored === undefined) return [];
    // A layout of version 1 has only the offsets.
    const isSame =
      stored.startAt === undefined
        ? (startAt === 'earliest') === !stored.live.startOffsets
        : startAt === stored.startAt;
    const shown = typeof startAt === 'number' ? showTime(startAt) : `'${startAt}'`;
    return isSame ? [] : `startAt ${shown} of ${stage.name} has no effect: the source goes on from where it is.`;
  });
}

export function ttlsOf({ root }: Stage): Record<string, number> {
  return Object.fromEntries(
    statesOf(root.node.spec).flatMap(([name, { ttl }]) => (ttl === undefined ? [] : [[name, ttl]])),
  );
}

export function hashOf(signature: unknown): string {
  return createHash('sha256').update(JSON.stringify(signature)).digest('hex').slice(0, 16);
}

function commandFor(site: Site, drop: readonly string[]): string {
  return site.applyCommand?.(drop) ?? ['headrace apply JOB', ...drop].join(' --drop ');
}

function bulleted(lines: readonly string[]): string {
  return lines.map((line) => `\n- ${line}`).join('');
}
