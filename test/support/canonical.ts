const sortedFields = (_name, value) =>
  value && typeof value === 'object' && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

/** Values as a multiset: JSON texts in order, whatever the order of the values and of their fields. */
export function canonical(values) {
  return values.map((value) => JSON.stringify(value, sortedFields)).sort();
}

export function jsonLines(text) {
  return text
    .split('\n')
    .filter((line) => line !== '')
    .map((line) => JSON.parse(line));
}
