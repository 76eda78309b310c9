/** Processor time and memory, from Linux's /proc. */
import { readFileSync } from 'node:fs';

const TICKS_PER_SECOND = 100;

function proc(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

function ticks(pid, first) {
  const fields = proc(pid, 'stat').split(') ')[1]?.split(' ') ?? [];
  return (Number(fields[first] ?? 0) + Number(fields[first + 1] ?? 0)) / TICKS_PER_SECOND;
}

export const cpuSeconds = (pid) => ticks(pid, 11);
const cpuOfEndedChildren = () => ticks(process.pid, 13);
const family = (pid) => [pid, ...proc(pid, `task/${pid}/children`).split(' ').filter(Boolean).flatMap(family)];
export const peakMegabytes = (pid) => Number(/VmHWM:\s+(\d+)/.exec(proc(pid, 'status'))?.[1] ?? 0) / 1024;

/**
 * Times a process from start to exit. `cpu` includes its children and `servers`; `peak` is of its largest process, and
 * `total` of all.
 */
export async function measure(launch, servers = []) {
  const cpu = () => servers.reduce((sum, pid) => sum + cpuSeconds(pid), cpuOfEndedChildren());
  const before = { time: performance.now(), cpu: cpu() };
  const started = launch();
  const peaks = new Map();
  const watch = setInterval(() => {
    for (const pid of family(started.child.pid)) peaks.set(pid, Math.max(peaks.get(pid) ?? 0, peakMegabytes(pid)));
  }, 100);
  const { code, stderr } = await started.exited;
  clearInterval(watch);
  if (code !== 0) throw new Error(`A run ended with ${code}:\n${stderr.slice(-4000)}`);
  const sizes = [...peaks.values()];
  return {
    seconds: (performance.now() - before.time) / 1000,
    cpu: cpu() - before.cpu,
    peak: Math.max(0, ...sizes),
    total: sizes.reduce((a, b) => a + b, 0),
  };
}

export function percentile(values, fraction) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * fraction))];
}

export const median = (values) => percentile(values, 0.5);
