/**
 * Checks a job's parameters with its schema. Flags and variables give text, so text that the schema refuses is tried as
 * JSON and then as a time. A parameter may be a secret, so no message has its value.
 */

import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Job } from '../api/job.js';
import { JobError, messageOf } from '../errors/job-error.js';
import { expectedBy } from './schema/expected.js';
import { parseTime } from './times.js';

export type GivenParameters = Readonly<Record<string, unknown>>;

type Issue = StandardSchemaV1.Issue;

const READINGS = [
  (text: string): unknown => JSON.parse(text),
  (text: string): unknown => (/^-?\d+$/.test(text) ? BigInt(text) : new Date(parseTime(text, {}))),
];

/** The job with its streams built, from these parameters if it takes any. */
export function withParameters(job: Job, given: GivenParameters = {}): Job {
  if (job?.declared !== undefined) return job.declared.build(checked(job.name, job.declared.schema, given));
  if (job?.graph === undefined) throw new JobError('The job must be one that defineJob has made.');
  const [name] = Object.keys(given);
  if (name !== undefined) throw new JobError(`Job ${job.name} takes no parameters, but ${name} is given.`);
  return job;
}

/** Whatever its case and dashes, since a variable's name has neither. */
export function isSameParameter(one: string, other: string): boolean {
  return one.replace(/[-_]/g, '').toLowerCase() === other.replace(/[-_]/g, '').toLowerCase();
}

function checked(job: string, schema: StandardSchemaV1, given: GivenParameters): unknown {
  const texts = underOwnNames(job, schema, given);
  const values = { ...texts };
  const first = validate(schema, values);
  let result = first;
  for (const read of READINGS) {
    for (const name of (result.issues ?? []).map(nameIn)) {
      try {
        if (typeof texts[name] === 'string') values[name] = read(texts[name]);
      } catch {}
    }
    if (result.issues) result = better(result, validate(schema, values), values);
  }
  if (!result.issues) return result.value;
  const found = result.issues.map((issue) => `\n- ${describe(issue, texts, values)}`).join('');
  throw new JobError(`The parameters of job ${job} do not fit:${found}`);
}

/** A reading that made no sense says less about what is wrong than the one before. */
function better(
  before: StandardSchemaV1.FailureResult,
  after: StandardSchemaV1.Result<unknown>,
  values: GivenParameters,
): StandardSchemaV1.Result<unknown> {
  if (!after.issues) return after;
  const isSenseless = (name: string): boolean => typeof values[name] === 'bigint' || values[name] instanceof Date;
  const names = [...new Set(after.issues.map(nameIn))];
  const of = (name: string): Issue[] =>
    (isSenseless(name) ? before : after).issues.filter((each) => nameIn(each) === name);
  return { issues: names.flatMap(of) };
}

function underOwnNames(job: string, schema: StandardSchemaV1, given: GivenParameters): Record<string, unknown> {
  const objects = expectedBy(schema)?.choices.filter(({ type }) => type === 'object') ?? [];
  const known = [...new Set(objects.flatMap(({ fields }) => [...fields.keys()].map(String)))];
  const entries = Object.entries(given).map(([name, value]) => {
    const own = known.includes(name) ? name : known.find((each) => isSameParameter(each, name));
    if (own === undefined && known.length > 0 && objects.every(({ rest }) => rest === undefined))
      throw new JobError(`Job ${job} has no parameter ${name}. It has: ${known.join(', ')}.`);
    return [own ?? name, value];
  });
  return Object.fromEntries(entries);
}

function validate(schema: StandardSchemaV1, values: GivenParameters): StandardSchemaV1.Result<unknown> {
  let result: ReturnType<StandardSchemaV1['~standard']['validate']>;
  try {
    result = schema['~standard'].validate({ ...values });
  } catch (error) {
    return { issues: [{ message: messageOf(error) }] };
  }
  if (!(result instanceof Promise)) return result;
  result.catch(() => {});
  return { issues: [{ message: 'their schema threw, or is not synchronous' }] };
}

function nameIn({ path: [first] = [] }: Issue): string {
  return String((typeof first === 'object' ? first.key : first) ?? '');
}

function textsIn(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(textsIn) : [];
}

function describe(issue: Issue, given: GivenParameters, read: GivenParameters): string {
  const name = nameIn(issue);
  if (name !== '' && given[name] === undefined) {
    const variable = name.replace(/(?<=[a-z\d])(?=[A-Z])|-/g, '_').toUpperCase();
    return `${name} is missing. Give it as --param ${name}=VALUE, as HEADRACE_PARAM_${variable} or in params.`;
  }
  const secrets = textsIn([given, read]).filter((text) => text.length > 7);
  const message = secrets.reduce((text, value) => text.replaceAll(value, '…'), issue.message);
  return name === '' ? message : `${name}: ${message}`;
}
