import type { Layout } from '../../runtime/layout/layout.js';
import type { StartOptions } from '../../runtime/layout/prepare.js';
import { DEFAULT_PARTITIONS, type RunSettings } from '../settings.js';

export function startOptions(settings: Pick<RunSettings, 'bounded' | 'partitions'>): StartOptions {
  return { bounded: settings.bounded === true, partitions: settings.partitions ?? DEFAULT_PARTITIONS };
}

/** Says so if `--partitions` is not what the first start had. */
export function idlePartitions({ partitions }: Pick<RunSettings, 'partitions'>, layout: Layout | undefined): string[] {
  if (partitions === undefined || layout === undefined || partitions === layout.outputPartitions) return [];
  return [`--partitions ${partitions} has no effect on stages that exist. Use headrace rescale.`];
}
