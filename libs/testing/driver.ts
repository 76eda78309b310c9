import { checkCount, checkOptions } from '../api/checks.js';
import { type Duration, toMillis } from '../api/duration.js';
import type { Job } from '../api/job.js';
import type { KeptBy, PartName, PartOf, RecordOf } from '../api/job-types.js';
import type { Writer } from '../api/sink-to.js';
import { JobError, messageOf } from '../errors/job-error.js';
import { givenRecord } from '../formats/given-record.js';
import { racesOf } from '../plan/loading.js';
import type { KeySnapshot } from '../runtime/reading/key-viewer.js';
import { StateService } from '../runtime/reading/state-service.js';
import { savepointFile } from '../runtime/savepoint/savepoint-file.js';
import { Savepoint } from '../runtime/savepoint/savepoint-reader.js';
import type { Given } from '../runtime/source/given-records.js';
import type { SourceInput } from '../runtime/task/source-input.js';
import { copy } from '../values/copy.js';
import type { Key } from '../values/key.js';
import { Rig } from './rig.js';

/** How a test runs its job. */
export interface TestOptions<Params = unknown> {
  /** The job's parameters. */
  params?: Params;
  /** How many partitions each source and stage has. The default is 1. */
  partitions?: number;
  /**
   * With `'manual'`, watermarks move only by `advanceWatermark`. By default they follow the records, as in a real run.
   */
  watermarks?: 'auto' | 'manual';
  /** Where processing time starts, as a Date or in milliseconds. The default is 0. */
  clock?: number | Date;
  /** Keeps only the key in hand in memory, so that all state is stored and read back between records. */
  coldCache?: boolean;
  /** The path of a savepoint to start from. Processing time then starts when that was taken, unless `clock` is given. */
  from?: string;
  /** The stages that may lose state which the savepoint has. */
  drop?: readonly string[];
  /** By the name of a `sinkTo`, a writer to call in place of its own. */
  writers?: Readonly<Record<string, Writer<unknown>>>;
}

/** A Kafka record for a source. A key or a value is a Buffer of its bytes, or else what its format would read from them. */
export interface InputRecord {
  /** The default is none. */
  key?: unknown;
  /** Null for a tombstone. */
  value: unknown;
  /** The default is none. */
  headers?: Readonly<Record<string, string | Uint8Array | null>>;
  /** -1 for none. The default is the driver's clock. */
  timestamp?: number | Date;
}

/** A record of an output, with its event time if it has one. */
export interface OutputRecord<T = unknown> {
  /** Present if the sink has both `key` and `value`. */
  key?: unknown;
  /** What the sink was given, or what its `value` function returned. */
  value: T;
  /** In milliseconds. */
  timestamp: number | undefined;
}

/** The drivers of all jobs that name no parts have one type. */
// biome-ignore lint/suspicious/noExplicitAny: as for the class
type NamedParts<Parts> = [PartName<Parts>] extends [never] ? any : Parts;

/** Drives a job on the real runtime, in memory. Each call resolves when all that follows from it has been committed. */
// biome-ignore lint/suspicious/noExplicitAny: the driver of any job can be given the plain type
export class TestDriver<Parts = any> {
  readonly #rig: Rig;

  /** @internal */
  constructor(rig: Rig) {
    this.#rig = rig;
  }

  /**
   * Sends values to a source, one after the other. They pass through its schema, and through `select` only if they do
   * not fit as they are.
   */
  push<Name extends string>(
    source: Name,
    values: Iterable<RecordOf<PartOf<Parts, Name>>>,
    partition = 0,
  ): Promise<void> {
    return this.#push(source, values, partition, (value) => ({ value }));
  }

  /** Sends whole records, which the source reads as it would from Kafka: through its formats, `select` and its schema. */
  pushRecords(source: string, records: Iterable<InputRecord>, partition = 0): Promise<void> {
    return this.#push(source, records, partition, (record) => {
      try {
        const given = givenRecord(record);
        return { record: { ...given, timestamp: given.timestamp ?? this.#rig.clock.time } };
      } catch (error) {
        throw new JobError(`In pushRecords, ${messageOf(error)}.`);
      }
    });
  }

  /** Raises a source's watermark, in one partition or in all. */
  advanceWatermark(source: string, watermark: number | Date, partition?: number): Promise<void> {
    return this.#control(source, partition, ({ times }) => times.of(0).advanceTo(Number(watermark)));
  }

  /** Makes a source idle or active, in one partition or in all. */
  setIdle(source: string, idle: boolean, partition?: number): Promise<void> {
    return this.#control(source, partition, ({ times }) => times.of(0).setIdle(idle, true));
  }

  /** Moves processing time on, and fires the timers at or before the new time. They fire in no other call but `end`. */
  advanceClock(by: Duration): Promise<void> {
    this.#rig.clock.time += toMillis('The argument of advanceClock', by);
    return this.#rig.settle(true);
  }

  /** Ends every source, as the end of a file does: pending timers fire and the last windows close. */
  end(): Promise<void> {
    this.#rig.ended = true;
    return this.#rig.settle();
  }

  /**
   * Drops all that is in memory, as a crash does, and takes every task over from its last commit. Another `job` is
   * deployed as `headrace apply` would, with `drop` for the stages that may lose state.
   */
  restart(options: { job?: Job; drop?: readonly string[]; emptyStore?: boolean } = {}): Promise<void> {
    checkOptions('restart', options, ['job', 'drop', 'emptyStore']);
    if (options.emptyStore) this.#rig.store.views.clear();
    return this.#rig.restart(options.job, options.drop);
  }

  /** The values that an output has had since it was last taken. `dead-letters` is one too. */
  take<Name extends PartName<Parts>, T extends RecordOf<Parts[Name]>>(output: Name): T[];
  /** The same for an output that the job's type does not have. */
  take<T = unknown>(output: string): T[];
  take(output: string): unknown[] {
    return this.takeRecords(output).map(({ value }) => value);
  }

  /** Like `take`, with each value's timestamp. */
  takeRecords<Name extends PartName<Parts>, T extends RecordOf<Parts[Name]>>(output: Name): OutputRecord<T>[];
  /** The same for an output that the job's type does not have. */
  takeRecords<T = unknown>(output: string): OutputRecord<T>[];
  takeRecords(output: string): OutputRecord[] {
    return this.#rig.take(output);
  }

  /**
   * Where event time stands at an output: the lowest watermark of the tasks that write it, and whether all are idle.
   */
  timeAt(output: string): { watermark: number; idle: boolean } {
    const sinks = this.#rig.sinks(output);
    const active = sinks.filter(({ idle }) => !idle);
    return {
      watermark: Math.min(...(active.length > 0 ? active : sinks).map(({ time }) => time)),
      idle: active.length === 0,
    };
  }

  /**
   * One key's committed state and timers in a stage, which has the name of its keyed operator. An unkeyed window needs
   * no key.
   */
  async state<Name extends string>(
    stage: Name,
    key?: KeptBy<PartOf<Parts, Name>>['key'],
  ): Promise<KeySnapshot<KeptBy<PartOf<Parts, Name>>['state'], KeptBy<PartOf<Parts, Name>>['window']>> {
    const [{ key: _, ...snapshot }] = await new StateService(this.#rig.deployment, false).getMany(stage, [key as Key]);
    return snapshot as never;
  }

  /** Calls the functions' `close` hooks and stops generators. A job with neither needs no closing. */
  close(): Promise<void> {
    return this.#rig.close();
  }

  async #push(
    source: string,
    items: Iterable<unknown>,
    partition: number,
    give: (item: unknown) => Given,
  ): Promise<void> {
    if (typeof items === 'string' || typeof items?.[Symbol.iterator] !== 'function')
      throw new JobError('push takes an array of values, and pushRecords an array of records.');
    this.#rig.push(
      source,
      partition,
      Array.from(items, (item) => copy(give(item))),
    );
    await this.#rig.settle();
  }

  async #control(source: string, partition: number | undefined, action: (input: SourceInput) => void): Promise<void> {
    for (const task of this.#rig.sourceTasks(source, partition))
      await task.act(() => action(task.input as SourceInput));
    await this.#rig.settle();
  }
}

const warned = new WeakSet<Job>();

/**
 * Starts a job for a test, with no servers.
 *
 * @example
 * const echo = defineJob('echo', (job) => job.source('in').sink('out'));
 * const driver = await testJob(echo);
 * await driver.push('in', ['hello']);
 * console.log(driver.take('out'));
 */
export async function testJob<Parts, Params>(
  job: Job<Parts, Params>,
  options: TestOptions<NoInfer<Params>> = {},
): Promise<TestDriver<NamedParts<Parts>>> {
  checkOptions('testJob', options, [
    'params',
    'partitions',
    'watermarks',
    'clock',
    'coldCache',
    'from',
    'drop',
    'writers',
  ]);
  const partitions = checkCount('partitions of testJob', options.partitions ?? 1);
  const savepoint = options.from === undefined ? undefined : await Savepoint.open(savepointFile(options.from));
  const rig = new Rig(job, { ...options, partitions, clock: options.clock ?? savepoint?.job.takenAt });
  for (const race of warned.has(job) ? [] : racesOf(rig.deployment.plan)) console.warn(`${job.name}: ${race}`);
  warned.add(job);
  await rig.start(savepoint, options.drop);
  return new TestDriver(rig);
}
