import type { StandardSchemaV1 } from '@standard-schema/spec';
import { JobError } from '../../errors/job-error.js';
import { blame } from '../../errors/operator-error.js';

const MAX_ISSUES = 3;

/**
 * The schema's output for `value`. A value that does not fit throws a plain error, and a schema that throws is the
 * job's fault.
 */
export function validate(source: string, schema: StandardSchemaV1.Props, value: unknown): unknown {
  let result: ReturnType<typeof schema.validate>;
  try {
    result = schema.validate(value);
    if (result instanceof Promise) {
      result.catch(() => {});
      throw new JobError(
        'The schema threw, or is asynchronous. Keep it to plain checks, and do the rest in map or mapAsync.',
      );
    }
  } catch (error) {
    throw blame(`the schema of ${source}`, error);
  }
  if (result.issues === undefined) return result.value;
  throw new Error(result.issues.slice(0, MAX_ISSUES).map(describeIssue).join('; '));
}

function describeIssue({ path = [], message }: StandardSchemaV1.Issue): string {
  const field = path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');
  return field === '' ? message : `${field}: ${message}`;
}
