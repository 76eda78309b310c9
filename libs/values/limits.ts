import { JobError } from '../errors/job-error.js';

/** The largest input record. Kafka's own default is 1 MiB. */
export const MAX_RECORD_BYTES: number = 4 * 1024 * 1024;
/** The largest value in a shuffle or in state, with room for a job to enrich or pair its inputs. */
export const MAX_VALUE_BYTES: number = 15 * 1024 * 1024;
export const MAX_KEY_LENGTH = 16_384;
/** The deepest input record. */
export const MAX_RECORD_DEPTH = 100;
/** The deepest value in a shuffle or in state, with room for a job to wrap its inputs. */
export const MAX_VALUE_DEPTH = 200;

export function tooDeep(): JobError {
  return new JobError(`A value is nested more than ${MAX_VALUE_DEPTH} levels deep, or refers to itself.`);
}

export function tooLarge(what: string, bytes: number): JobError {
  return new JobError(
    `${what} takes ${bytes} bytes, and the limit is ${MAX_VALUE_BYTES}. ` +
      'Emit smaller records, and keep collections in list or map state, which is split over rows.',
  );
}

export function notStorable(value: unknown): JobError {
  const what = typeof value === 'object' ? `An instance of ${value?.constructor?.name}` : `A ${typeof value}`;
  return new JobError(
    `${what} would not survive a shuffle or a restart. ` +
      'Use plain objects, arrays, primitives, Date, BigInt, Map, Set, Buffer or Uint8Array.',
  );
}

export function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false;
  if (levels === 0) return true;
  for (const name in value) {
    if (isDeeperThan((value as Record<string, unknown>)[name], levels - 1)) return true;
  }
  return false;
}
