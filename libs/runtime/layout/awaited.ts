import { loadsOf } from '../../plan/loading.js';
import type { Plan } from '../../plan/plan.js';
import type { Layout } from './layout.js';

/** Gives a source that `source` is waiting for, until all that it waits for have been loaded. */
export function awaitedBy(plan: Plan, source: string): (layout: Layout) => string | undefined {
  const before = [...loadsOf(plan)].flatMap(([name, { waiting }]) => (waiting.has(source) ? name : []));
  return (layout) => before.find((name) => layout.stages[name]?.loadTo !== undefined);
}
