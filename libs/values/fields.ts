export type Fields = Record<string, unknown>;

/** True for any object but an array. */
export function hasFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
