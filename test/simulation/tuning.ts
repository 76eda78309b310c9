/** Sizes small enough that a few records meet every limit. */
export function tuningFor(dice) {
  return {
    cacheBytes: dice.pick([0, 3000, 1e9]),
    loadKeys: dice.pick([1, 3, 100]),
    wheel: dice.pick([
      { knownPages: 1, loadedPages: 1 },
      { knownPages: 4, loadedPages: 2 },
      { knownPages: 100, loadedPages: 100 },
    ]),
    sliceSteps: dice.pick([1, 3, 20]),
    commitMs: { caughtUp: dice.pick([0, 20]), backlog: dice.pick([0, 30]), costly: dice.pick([0, 30, 60]) },
    unhurriedMs: dice.pick([
      { soon: 20, lazy: 60 },
      { soon: 200, lazy: 1000 },
    ]),
    releaseMs: dice.pick([0, 100, 1500]),
    frameEntries: dice.pick([2, 7, 1000]),
    chunkRows: dice.pick([1, 4, 1000]),
    alignRecords: dice.pick([4, 1000]),
    openKeys: dice.pick([0, 0, 2, 32]),
  };
}
