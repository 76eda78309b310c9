import { JobError } from '../../errors/job-error.js';
import type { Decoder } from '../../formats/codec.js';
import { bytesOf, type Log, type LogReader, type LogRecord, OutOfRange, Truncated } from '../../ports/log.js';
import type { Logger } from '../../ports/logger.js';
import { type Arrival, BACKLOG_RECORDS, type Feed } from './feed.js';
import { decodeValue, TopicArrival } from './topic-arrival.js';

export interface TopicNeeds {
  /** The source's name. Its partitions are fetched together. */
  readonly source: string;
  readonly partition: number;
  readonly log: Pick<Log, 'read' | 'offset'>;
  readonly logger: Logger;
  /** Go on, with a warning, where retention has removed unread records. */
  readonly skipLost: boolean | undefined;
  wake(): void;
}

export interface TopicRead {
  readonly topic: string;
  readonly from: number;
  /** The leader epoch of the records before `from`, if they have been read. */
  readonly epoch: number | undefined;
  /** Where a bounded job stops. */
  readonly end: number;
  readonly values: Decoder;
  readonly keys: Decoder;
}

export class TopicFeed implements Feed {
  readonly topic: string;
  readonly #needs: TopicNeeds;
  readonly #read: TopicRead;
  #reader: LogReader;
  #records: readonly LogRecord[] = [];
  /** The index of the record after the current one. */
  #next = 0;

  constructor(needs: TopicNeeds, read: TopicRead) {
    this.topic = read.topic;
    this.#needs = needs;
    this.#read = read;
    this.#reader = this.#open(read.from, read.epoch);
  }

  next(): boolean | Promise<void> {
    while (this.#next === this.#records.length) {
      if (this.#reader.position >= this.#read.end) return false;
      let records: readonly LogRecord[] | undefined;
      try {
        records = this.#reader.take();
      } catch (error) {
        if (error instanceof OutOfRange)
          return error instanceof Truncated ? this.#afterTruncation(error.at) : this.#recover();
        throw error;
      }
      if (records === undefined) return false;
      const { end } = this.#read;
      this.#records = this.#reader.position > end ? records.filter(({ offset }) => offset < end) : records;
      this.#next = 0;
      const preparing = this.#prepare();
      if (preparing !== undefined) return preparing;
    }
    this.#next++;
    return true;
  }

  decode(): unknown {
    return decodeValue(this.#records[this.#next - 1], this.#read.values);
  }

  decodeBy(decoder: Decoder): unknown {
    return decodeValue(this.#records[this.#next - 1], decoder);
  }

  arrival(): Arrival {
    return new TopicArrival(this.#records[this.#next - 1], this.#read);
  }

  origin(): string {
    return `${this.topic} partition ${this.#needs.partition} offset ${this.#records[this.#next - 1]?.offset ?? this.cursor}`;
  }

  get cursor(): number {
    return this.#records[this.#next]?.offset ?? Math.min(this.#reader.position, this.#read.end);
  }

  get epoch(): number | undefined {
    return this.#reader.epoch;
  }

  get backlog(): number {
    return Math.max(0, Math.min(this.#reader.position + this.#reader.lag, this.#read.end) - this.cursor);
  }

  get behind(): boolean {
    return this.backlog > BACKLOG_RECORDS || (this.#read.end < Infinity && !this.ended);
  }

  get drained(): boolean {
    return this.#next === this.#records.length;
  }

  get caughtUp(): boolean {
    return this.drained && this.#reader.caughtUp;
  }

  get ended(): boolean {
    return this.cursor >= this.#read.end;
  }

  close(): void {
    this.#reader.close();
  }

  #open(from: number, epoch?: number): LogReader {
    const { log, source, partition, wake } = this.#needs;
    return log.read(this.topic, partition, from, wake, epoch, source);
  }

  /** Fetches the schemas that the new records name, so that decoding them stays synchronous. */
  #prepare(): Promise<void> | undefined {
    const { values, keys } = this.#read;
    const records = this.#records;
    const forValues = values.prepare?.(records.map(bytesOf), records);
    const forKeys = keys.prepare?.(
      records.map((record) => record.key()),
      records,
    );
    return forValues || forKeys ? Promise.all([forValues, forKeys]).then(() => {}) : undefined;
  }

  async #afterTruncation(at: number): Promise<void> {
    const { logger, skipLost, partition } = this.#needs;
    const lost =
      `${this.topic} partition ${partition} has a new leader that lacks offsets ${at} to ${this.#reader.position - 1}, ` +
      'which this job has read, so Kafka has lost records.';
    if (!skipLost)
      throw new JobError(
        `${lost} Turn unclean.leader.election.enable off, and run with --skip-lost to read on from offset ${at}.`,
      );
    logger.warn(`${lost} Reading on from offset ${at}.`);
    this.#reader.close();
    this.#reader = this.#open(at);
  }

  async #recover(): Promise<void> {
    const { log, logger, skipLost, partition } = this.#needs;
    const { position } = this.#reader;
    const where = `${this.topic} partition ${partition}`;
    const earliest = await log.offset(this.topic, partition, 'earliest');
    if (earliest <= position) {
      if (position <= (await log.offset(this.topic, partition, 'latest')))
        throw new Error(`${where} is changing leader`);
      throw new JobError(
        `${where} ends before offset ${position}, which this job has reached, so Kafka has lost records. Use headrace reset to start afresh.`,
      );
    }
    const lost = `Offsets ${position} to ${earliest - 1} of ${where} were deleted before they were read.`;
    if (!skipLost)
      throw new JobError(`${lost} Raise the topic's retention, and run with --skip-lost to go on without them.`);
    logger.warn(`${lost} Going on without them.`);
    this.#reader.close();
    this.#reader = this.#open(earliest);
  }
}
