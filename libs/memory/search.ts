/** The first index below `length` for which `isAbove` holds, or `length`. It must hold for all that follow. */
export function firstAbove(length: number, isAbove: (index: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isAbove(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
