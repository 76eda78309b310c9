export const MAX_DATE_MS = 8.64e15;
export const DAY_MS = 86_400_000;

/** The millisecond in which a count of smaller units falls. */
export function floorMillis(count: number | bigint, unitsPerMs: number): number {
  if (typeof count === 'number') return (count - (((count % unitsPerMs) + unitsPerMs) % unitsPerMs)) / unitsPerMs;
  const per = BigInt(unitsPerMs);
  return Number(count / per - (count % per < 0n ? 1n : 0n));
}
