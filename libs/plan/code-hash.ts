import { createHash } from 'node:crypto';
import { type Plan, stepsOf } from './plan.js';

/** As deep as a spec has the user's functions. */
const LEVELS = 3;

/** Tells two builds of a job apart by the text of their functions. It does not see what those call. */
export function codeHashOf({ stages }: Plan): string {
  const hash = createHash('sha256');
  const add = (part: unknown, levels: number): void => {
    if (typeof part === 'function') hash.update(String(part));
    else if (typeof part === 'object' && part !== null && levels > 0)
      for (const each of Object.values(part)) add(each, levels - 1);
  };
  for (const { root, inputs } of stages) {
    for (const { route } of inputs) add(route, 1);
    for (const { node } of stepsOf(root)) add(node.spec, LEVELS);
  }
  return hash.digest('hex').slice(0, 16);
}
