import type { Batch } from './batch-reader.js';
import type { AbortedTransaction } from './requests/records.js';

/**
 * Tells which batches of one fetch reply to deliver; call it for each, in order. A producer's batches
 * are aborted from a listed first offset up to its next abort marker. The broker lists transactions in
 * the order of their markers, and several can begin before any one batch, so the list is sorted and drained.
 */
export function committedFilter(aborted: readonly AbortedTransaction[]): (batch: Batch) => boolean {
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<number>();
  return (batch) => {
    while ((upcoming.at(-1)?.firstOffset ?? Infinity) < batch.nextOffset)
      aborting.add(upcoming.pop()?.producerId as number);
    if (aborting.has(batch.producerId) && batch.isAbortMarker) aborting.delete(batch.producerId);
    return !batch.isControl && !(batch.isTransactional && aborting.has(batch.producerId));
  };
}
