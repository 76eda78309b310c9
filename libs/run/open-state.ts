import { refuse } from '../api/checks.js';
import type { Job } from '../api/job.js';
import type { KeptBy, PartOf } from '../api/job-types.js';
import { JobError } from '../errors/job-error.js';
import { withParameters } from '../formats/parameters.js';
import { planJob } from '../plan/planner.js';
import { type KeyedSnapshot, StateService } from '../runtime/reading/state-service.js';
import type { Key } from '../values/key.js';
import { application } from './application.js';
import type { StateOptions } from './options.js';
import { readStateOptions } from './read-options.js';

/** What the stage or table of that name keeps. */
type Kept<Parts, Name> = KeptBy<PartOf<Parts, Name>>;

/** One of its keys, with what that holds. */
type Found<Parts, Name> = KeyedSnapshot<
  Kept<Parts, Name>['key'],
  Kept<Parts, Name>['state'],
  Kept<Parts, Name>['window']
>;

/**
 * Reads a job's committed state. `name` is that of a keyed operator, a window or a table. While the state cannot be had,
 * a call rejects with an error whose `code` is `'HEADRACE_STATE_UNAVAILABLE'`.
 */
export interface StateReader<Parts = unknown> {
  /** One key. One that holds nothing has an empty `state`, and an unkeyed window needs none. */
  get<Name extends string>(name: Name, key?: Kept<Parts, Name>['key']): Promise<Found<Parts, Name>>;
  /** Many keys, in their order. */
  getMany<Name extends string>(name: Name, keys: readonly Kept<Parts, Name>['key'][]): Promise<Found<Parts, Name>[]>;
  /**
   * Some of the keys, in no order. Give `next` back for more, until it is undefined. A key that is there all along comes at
   * least once.
   */
  page<Name extends string>(
    name: Name,
    cursor?: string,
  ): Promise<{ entries: Found<Parts, Name>[]; next: string | undefined }>;
  /** Closes its connections. */
  close(): Promise<void>;
}

/** Connects to a deployed job's state in Redis. It needs no worker, and disturbs none. */
export async function openState<Parts, Params>(
  job: Job<Parts, Params>,
  options: StateOptions<NoInfer<Params>>,
): Promise<StateReader<Parts>> {
  const settings = readStateOptions(options);
  const plan = planJob(withParameters(job, settings.params));
  const { closeSite, connectSite } = await import('./cluster/connect.js');
  const site = await connectSite(plan, settings, application(undefined));
  let service: StateService | undefined = new StateService(site, true);
  const open = (): StateService => {
    if (service === undefined) throw new JobError('The state reader has been closed.');
    return service;
  };
  const reader: StateReader = {
    get: async (name, key) => (await open().getMany(name, [key as Key]))[0],
    getMany: async (name, keys) =>
      open().getMany(name, Array.isArray(keys) ? keys : refuse('The keys', 'an array', keys)),
    page: async (name, cursor) => open().page(name, cursor),
    close() {
      service = undefined;
      return closeSite(site);
    },
  };
  return reader as StateReader<Parts>;
}
