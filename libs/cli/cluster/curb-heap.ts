import { getHeapStatistics, setFlagsFromString } from 'node:v8';

const LARGE_HEAP_BYTES = 224 * 2 ** 20;
const CHECK_MS = 500;

/**
 * V8 lets a heap grow to as much as four times what is live, which takes a worker with a full cache past 700 MB.
 * Collecting sooner costs a small heap a tenth or more of its speed, so that starts only once the heap is large.
 */
export function curbHeapGrowth(): void {
  const check = setInterval(() => {
    if (getHeapStatistics().used_heap_size < LARGE_HEAP_BYTES) return;
    setFlagsFromString('--heap-growing-percent=30');
    clearInterval(check);
  }, CHECK_MS).unref();
}
