import { expect, test } from 'vitest';
import { ProgressWatch } from './progress-watch.js';

const id = { stage: 'count', generation: 1, partition: 0 };

/** How long a task looks stalled after ten commits, a second apart, that leave its offset where it is. */
function stalledAfter(statsAt) {
  let now = 0;
  const watch = new ProgressWatch({ clock: { now: () => now } });
  const look = () => {
    const task = { env: { id, stats: statsAt(now) }, input: { position: {} }, committedAt: now, committedOffset: 7 };
    return watch.look([id], [{ ...task, report: () => ({ backlog: 1 }) }])[0].stalledMs;
  };
  for (; now < 10_000; now += 1000) look();
  return look();
}

test('timers are progress within one run, but not when each takeover fires some and fails', () => {
  const stats = { timersFired: 0 };
  expect(stalledAfter((now) => Object.assign(stats, { timersFired: now }))).toBe(0);
  expect(stalledAfter((now) => ({ timersFired: now % 3000 }))).toBe(10_000);
});
