/** Property tests are seeded. `make fuzz` raises the count. */
export const RUNS = { seed: 1, numRuns: Number(process.env.HR_TEST_RUNS ?? 300) };
