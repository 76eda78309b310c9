/** Where a task of a stage's next generation starts, given where the retired ones stopped. */
import type { KeyedTotals } from '../../state/keyed-state.js';
import type { TimesState } from '../../time/partition-times.js';
import type { GeneratorState } from '../../time/watermark-generator.js';
import type { Checkpoint, SourceCheckpoint, StageCheckpoint } from '../storage/checkpoint.js';

function lowest(states: readonly (GeneratorState | undefined)[]): GeneratorState {
  return { watermark: Math.min(...states.map((state) => state?.watermark ?? -Infinity)), idle: false };
}

/** A task that had ended may know nothing of an edge that was added since. */
function targetsOf(old: readonly Checkpoint[]): Checkpoint['targets'] {
  const all: Checkpoint['targets'] = Object.assign({}, ...old.map(({ targets }) => targets).reverse());
  const targets = Object.entries(all).map(([id, { generation, edges }]) => {
    const each = edges.map((_, wire) => old.map((checkpoint) => checkpoint.targets[id]?.edges[wire]));
    const merged = each.map((states) =>
      states.some(Boolean)
        ? { ...lowest(states), leftOut: states.some((edge) => edge?.idle || edge?.leftOut) }
        : undefined,
    );
    return [id, { generation, edges: merged }];
  });
  return Object.fromEntries(targets);
}

/** Each partition keeps its cursor and its watermarks. */
export function sourceCheckpoint(old: readonly Checkpoint[], reads: (partition: number) => boolean): Checkpoint {
  const own = <T extends { partition: number }>(all: readonly T[] = []): T[] =>
    all.filter(({ partition }) => reads(partition));
  const times = (states: readonly (TimesState | undefined)[]): TimesState => ({
    ...lowest(states),
    partitions: states.flatMap((state) => own(state?.partitions)),
  });
  const sources = old.map(({ source }) => source as SourceCheckpoint);
  return {
    source: {
      ...times(sources),
      cursors: sources.flatMap(({ cursors }) => own(cursors)),
      confirmed: Math.max(...sources.map(({ confirmed = -Infinity }) => confirmed)),
    },
    targets: targetsOf(old),
    generators: old[0].generators.map((_, i) => times(old.map(({ generators }) => generators[i]))),
    finished: undefined,
  };
}

/**
 * A new task starts at the old tasks' highest watermark, so that no window fires twice. It sends on only their lowest
 * until it has fired the timers in between. Its senders tell it their watermarks in their first frames.
 */
export function stageCheckpoint(old: readonly Checkpoint[], totals: KeyedTotals): Checkpoint {
  const stages = old.map(({ stage }) => stage as StageCheckpoint);
  const watermark = Math.max(...stages.map((stage) => stage.watermark));
  return {
    stage: {
      watermark,
      idle: false,
      stamp: Math.max(...stages.map(({ stamp }) => stamp)),
      waiting: false,
      forwarded: Math.min(...stages.map(({ forwarded }) => forwarded)),
      // An old task that was behind the highest may have left timers that are now due.
      firing: stages.some((stage) => stage.firing || stage.watermark !== watermark),
      position: 0,
      senders: undefined,
      valves: [],
      totals,
      scan: undefined,
    },
    targets: targetsOf(old),
    // The records that are still to come may be those of the slowest assigner.
    generators: old[0].generators.map((_, i) => lowest(old.map(({ generators }) => generators[i]))),
    finished: undefined,
  };
}
