import type { RecordShape } from './columns.js';
import type { Conventions } from './conventions.js';
import { parseTime } from './times.js';

/** JSON has no Date or BigInt. This makes them, in place, for the top-level fields where the schema wants one. */
export function reviver(shape: RecordShape, conventions: Conventions): ((value: unknown) => unknown) | undefined {
  const columns = shape.columns?.filter(({ type }) => type === 'date' || type === 'bigint') ?? [];
  if (columns.length === 0) return undefined;
  return (value) => {
    if (typeof value !== 'object' || value === null) return value;
    const fields = value as Record<string, unknown>;
    for (const { name, type } of columns) {
      const field = fields[name];
      if (type === 'date' && typeof field === 'string') fields[name] = new Date(parseTime(field, conventions));
      else if (type === 'date' && typeof field === 'number') fields[name] = new Date(field);
      else if (typeof field === 'string' ? /^-?\d+$/.test(field) : Number.isSafeInteger(field))
        fields[name] = BigInt(field as string);
      else if (type === 'bigint' && Number.isInteger(field))
        throw new Error(`${name}: a JSON number this large has lost digits; write it as a string`);
    }
    return value;
  };
}
