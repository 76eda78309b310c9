import type { Layout } from '../../runtime/layout/layout.js';
import type { StartOptions } from '../../runtime/layout/prepare.js';
import { DEFAULT_PARTITIONS, type RunFlags } from '../flags.js';

export function startOptions(flags: Pick<RunFlags, 'bounded' | 'partitions'>): StartOptions {
  return { bounded: flags.bounded === true, partitions: flags.partitions ?? DEFAULT_PARTITIONS };
}

/** Says so if `--partitions` is not what the first start had. */
export function idlePartitions({ partitions }: Pick<RunFlags, 'partitions'>, layout: Layout | undefined): string[] {
  if (partitions === undefined || layout === undefined || partitions === layout.outputPartitions) return [];
  return [`--partitions ${partitions} has no effect on stages that exist. Use headrace rescale.`];
}
