import { expect } from 'vitest';
import { jobFile } from './job-file.js';

export async function expectRefusal(started, message) {
  const { code, stderr } = await started.exited;
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
}

/** A job that writes the running sum of the numbers in `in` to `out`. */
export const summing = (state = 'sum', step = '') =>
  jobFile(`job.source('in')${step}.keyBy(() => 'k').process('add', { state: { ${state}: h.valueState() }, processElement(n, ctx) {
    ctx.state.sum.update((ctx.state.sum.value() ?? 0) + n); ctx.collect(ctx.state.sum.value()); } }).sink('out');`);

/** A worker's series, by name and labels as Prometheus prints them. */
export async function scrape(port) {
  const lines = (await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).split('\n');
  return new Map(
    lines
      .filter((line) => line.startsWith('headrace'))
      .map((line) => line.split(' '))
      .map(([name, value]) => [name, Number(value)]),
  );
}

export function total(series, pattern) {
  return [...series].reduce((sum, [name, value]) => sum + (pattern.test(name) ? value : 0), 0);
}
