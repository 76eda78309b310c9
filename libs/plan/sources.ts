import type { Plan } from './plan.js';

/** By stage, the sources that feed it. Each stage must come after those that feed it. */
export function sourcesOf({ stages }: Pick<Plan, 'stages'>): Map<string, Set<string>> {
  const sources = new Map<string, Set<string>>();
  for (const { name, source, inputs } of stages)
    sources.set(name, new Set(source ? [name] : inputs.flatMap(({ from }) => [...(sources.get(from) as Set<string>)])));
  return sources;
}
