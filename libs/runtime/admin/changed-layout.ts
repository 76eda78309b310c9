/** Works out the layout that a change gives a halted job. Until that is written, nothing that the job uses is touched. */
import { JobError } from '../../errors/job-error.js';
import type { Change, StageChange } from '../../plan/change.js';
import { parseInput, signatureOf } from '../../plan/signature.js';
import { hashOf, ttlsOf } from '../layout/admit.js';
import { describeSources } from '../layout/check-topics.js';
import { idOf, type Layout, type Litter, type StageLayout, tasksOf, type Wire } from '../layout/layout.js';
import { groupOf } from '../layout/names.js';
import { createStage, type StartOptions } from '../layout/prepare.js';
import type { Site } from '../layout/site.js';
import { MAX_WIRES, storedWires } from '../layout/wiring.js';
import { type Checkpoint, readCheckpoint } from '../storage/checkpoint.js';
import { unowned } from '../storage/ownership.js';
import { detailsAfter, formerLatenessOf, timeReached, tooLateToJoin } from './changed-stage.js';
import type { HeldCut } from './held-cut.js';
import { litterOf, together } from './litter.js';
import type { Progress } from './retrying.js';
import { reviseStage } from './revise-stage.js';
import { rowsOf } from './stored-task.js';

/** A name that another stage has had gets the epoch as well, since topics and frames of that one may still be there. */
export function newId(layout: Layout, name: string): string {
  const used = [...Object.keys(layout.stages).map((stage) => idOf(layout, stage)), ...(layout.formerIds ?? [])];
  return used.includes(name) ? `${name}.${(layout.epoch ?? 0) + 1}` : name;
}

/** By name. It needs no cut, so a cluster that refuses a topic never has the job paused for it. */
export async function createNewStages(
  site: Site,
  layout: Layout,
  change: Change,
  options: StartOptions,
): Promise<Map<string, StageLayout>> {
  const sources = await describeSources(site);
  const made = new Map<string, StageLayout>();
  for (const { stage } of change.stages.filter(({ was }) => was === undefined)) {
    const id = newId(layout, stage.name);
    const created = await createStage(site, stage, id, options, sources);
    const { changelog, partitions } = created.live;
    const ends = await Promise.all(
      Array.from({ length: partitions }, (_, p) => site.log.offset(changelog.name, p, 'latest')),
    );
    if (ends.some((end) => end > 0))
      throw new JobError(
        `${changelog.name} is in use, or left from an earlier job. Run headrace apply --dry-run to tell which.`,
      );
    made.set(stage.name, { ...created, id });
  }
  return made;
}

export async function changedLayout(
  site: Site,
  cut: HeldCut,
  { stages: changes, removed }: Change,
  created: ReadonlyMap<string, StageLayout>,
  progress: Progress,
): Promise<Layout> {
  const { layout } = cut;
  const { app, plan } = site;
  const stages: Record<string, StageLayout> = {};
  const litter: Partial<Litter>[] = [...removed.keys()].map((name) =>
    litterOf(app, layout, name, layout.stages[name].live),
  );
  for (const change of changes) {
    const { name } = change.stage;
    stages[name] = created.get(name) ?? (await continued(site, layout, change, stages));
  }
  // Last, since it takes long and the checks above may refuse.
  for (const change of changes.filter(({ rows }) => rows !== undefined)) {
    const [name, was] = [change.stage.name, change.was as string];
    const { live, spoilt } = await reviseStage(site, cut, change, progress);
    const old = layout.stages[was].live;
    stages[name] = { ...stages[name], live };
    litter.push({ views: litterOf(app, layout, was, old).views, topics: [old.changelog.name, ...spoilt] });
  }
  const groups = Object.keys(layout.stages).flatMap((name) => (Object.hasOwn(stages, name) ? [] : groupOf(app, name)));
  const signature = signatureOf(plan);
  const changed: Layout = {
    ...layout,
    epoch: (layout.epoch ?? 0) + 1,
    cut: undefined,
    signature,
    details: detailsAfter(layout, { stages: changes }),
    accepted: [hashOf(signature)],
    stages,
    formerIds: [...(layout.formerIds ?? []), ...[...removed.keys()].map((name) => idOf(layout, name))],
    litter: together([...litter, { groups }]),
  };
  return { ...changed, owners: unowned(changed) };
}

/** `before` has the stages that feed it. */
async function continued(
  site: Site,
  layout: Layout,
  change: StageChange,
  before: Layout['stages'],
): Promise<StageLayout> {
  const { stage, inputs, lateness } = change;
  const was = change.was as string;
  const stored = layout.stages[was];
  const id = idOf(layout, was);
  if (stage.source) return { ...stored, id };
  const gains = inputs.includes(undefined);
  const tasks = gains || lateness !== undefined ? tasksOf(was, stored.live) : [];
  const checkpoints = await Promise.all(
    tasks.map(async (task) => readCheckpoint(await rowsOf(site, layout, task), task.partition)),
  );
  if (gains) checkCanJoin(layout, change, checkpoints);
  const reached = timeReached(checkpoints.map((checkpoint) => checkpoint?.stage));
  const old = storedWires(layout, was);
  let nextWire = stored.nextWire ?? 1 + Math.max(...old.map(({ number }) => number));
  const wires = inputs.map(
    (place, at): Wire =>
      place === undefined
        ? { number: nextWire++, since: before[stage.inputs[at].from].live.number, joinedAt: reached }
        : old[place],
  );
  if (nextWire > MAX_WIRES)
    throw new JobError(`${stage.name} has had ${MAX_WIRES} inputs. Take a savepoint, and start a new app from that.`);
  const formerLateness = formerLatenessOf(change, stored.formerLateness, reached);
  return { ...stored, id, wires, nextWire, formerLateness, ttls: ttlsOf(stage) };
}

/** What a stage has told those after it cannot be taken back. */
function checkCanJoin(layout: Layout, change: StageChange, checkpoints: readonly (Checkpoint | undefined)[]): void {
  const { stage, was, inputs } = change;
  if (checkpoints.some((checkpoint) => checkpoint?.finished || checkpoint?.stage?.watermark === Infinity))
    throw tooLateToJoin(change, 'it has ended');
  const hadTime = layout.signature[was as string].inputs.some((input) => parseInput(input).timed);
  const gainsTime = stage.inputs.some(({ timed }, at) => timed && inputs[at] === undefined);
  const lostTime = checkpoints.some((checkpoint) =>
    checkpoint?.stage?.senders?.every(({ closed, channels }) => closed !== undefined || !channels.some(Boolean)),
  );
  if (hadTime && gainsTime && lostTime && stage.edges.some(({ timed, ownTime }) => timed && !ownTime))
    throw tooLateToJoin(change, 'all its inputs with timestamps have ended');
}
