/** A broken promise. Shrinking keeps a smaller case only if it breaks the same `rule`. */
export class Violation extends Error {
  constructor(rule, detail) {
    super(`${rule}: ${detail}`);
    this.rule = rule;
  }
}

export function insist(holds, rule, detail) {
  if (!holds) throw new Violation(rule, detail());
}

/** The two lists hold the same texts, each as often. */
export function insistSame(found, expected, rule, where) {
  const left = [...expected];
  const extra = found.filter((text) => !left.includes(text) || !left.splice(left.indexOf(text), 1));
  insist(extra.length + left.length === 0, rule, () => `${where} lacks [${left}] and should not have [${extra}]`);
}
