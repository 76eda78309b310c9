/**
 * A sum of numbers with no rounding until it is read, so no order of adding or taking away changes it. It is a list of
 * numbers whose bits do not overlap, smallest first, as in Shewchuk's expansions. Whole numbers need only one.
 */
export type ExactSum = number[];

export function addExactly(sum: ExactSum, value: number): ExactSum {
  let [carried, kept] = [value, 0];
  for (let at = 0; at < sum.length; at++) {
    const part = sum[at];
    const rounded = carried + part;
    const fromPart = rounded - carried;
    const lost = carried - (rounded - fromPart) + (part - fromPart);
    if (lost !== 0) sum[kept++] = lost;
    carried = rounded;
  }
  if (!Number.isFinite(carried)) throw new RangeError('The sum is too large for a number.');
  sum[kept] = carried;
  if (sum.length > kept + 1) sum.length = kept + 1;
  return sum;
}

/** The nearest number. */
export function roundedSum(sum: ExactSum): number {
  let total = 0;
  for (let at = sum.length - 1; at >= 0; at--) {
    const rounded = total + sum[at];
    const lost = sum[at] - (rounded - total);
    total = rounded;
    if (lost === 0) continue;
    // What looks like a tie between two numbers is none if smaller parts lean the same way.
    const other = total + 2 * lost;
    return Math.sign(sum[at - 1] ?? 0) === Math.sign(lost) && other - total === 2 * lost ? other : total;
  }
  return total;
}
