/**
 * Orders a task's frames. Only each sender's own order is promised, so the inbox takes the sender that
 * is earliest in event time, and waits for one that has a backlog and so will send again soon. That
 * keeps the watermark close behind the data, and short-lived state is cleared before it is ever written.
 */

import { JobError } from '../../errors/job-error.js';
import { bytesOf, type Log, type LogReader, OutOfRange, Truncated } from '../../ports/log.js';
import type { Clock } from '../../time/clock.js';
import type { KeyId } from '../../values/key.js';
import { Entry, FrameReader } from './frame.js';
import type { Sender, Senders } from './senders.js';

const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;
/** A source with a backlog commits twice a second. */
const PATIENCE_MS = 1500;
/** This many unread frames and markers are a backlog, beyond a few rounds of the senders' commits. */
const BACKLOG_OFFSETS = 100;
const ROUNDS = 4;
const KEYS_AHEAD = 1000;

export interface InboxNeeds {
  readonly partition: number;
  readonly log: Pick<Log, 'read'>;
  readonly clock: Pick<Clock, 'now'>;
  readonly repeatable: boolean;
  wake(): void;
}

export class Inbox {
  /** The sender whose first frame is at the entry to process. */
  current: Sender | undefined;
  /** When to stop waiting for a sender. */
  deadline = Infinity;
  /** The bytes of all the frames that have been processed. */
  processedBytes = 0;
  readonly topic: string;
  readonly #needs: InboxNeeds;
  readonly #senders: Senders;
  readonly #reader: LogReader;
  readonly #repeatable: boolean;
  #bufferedBytes = 0;
  /** True once the position that the task started from is known to have been there. */
  #confirmed = false;

  constructor(needs: InboxNeeds, senders: Senders, topic: string, position: number, epoch: number | undefined) {
    this.topic = topic;
    this.#needs = needs;
    this.#senders = senders;
    this.#repeatable = needs.repeatable;
    this.#reader = needs.log.read(topic, needs.partition, position, needs.wake, epoch, topic);
  }

  /** The lowest offset that may hold an unprocessed entry. */
  get position(): number {
    return this.#senders.all.reduce(
      (lowest, { frames }) => Math.min(lowest, frames[0]?.offset ?? lowest),
      this.#reader.position,
    );
  }

  get epoch(): number | undefined {
    return this.#reader.epoch;
  }

  get backlog(): number {
    return this.#senders.all.reduce((sum, { frames }) => sum + frames.length, this.#reader.lag);
  }

  get caughtUp(): boolean {
    return this.#reader.caughtUp && this.backlog === 0;
  }

  get behind(): boolean {
    const patientSince = this.#repeatable ? -Infinity : this.#needs.clock.now() - PATIENCE_MS;
    const promises = (sender: Sender): boolean => sender.behind && !sender.closed && sender.heardAt > patientSince;
    return (
      this.#senders.all.some(promises) ||
      (!this.#repeatable && this.backlog > BACKLOG_OFFSETS + ROUNDS * this.#senders.all.length)
    );
  }

  /** Makes a sender current, or returns undefined if there is nothing to process yet. */
  pick(): Sender | undefined {
    do this.current = this.#choose();
    while (this.current === undefined && this.#fetch());
    return this.current;
  }

  /** Marks the current entry as processed. */
  advance(): void {
    const sender = this.current as Sender;
    const frame = sender.frames[0];
    sender.offset = frame.offset;
    sender.entries = frame.index + 1;
    // Nearly every frame starts with a stamp, which says nothing of where it lies in event time.
    const chooseAgain = this.#repeatable || frame.kind === Entry.stamp;
    if (!frame.next()) {
      this.#bufferedBytes -= frame.size;
      this.processedBytes += frame.size;
      sender.frames.shift();
      this.current = undefined;
    } else if (chooseAgain) {
      this.current = undefined;
    }
  }

  /** The keys of the next few entries, the current one first. Frames can be small, so it goes on into those of all senders. */
  *upcomingKeys(): Iterable<KeyId> {
    const senders = new Set([this.current as Sender, ...this.#senders.all]);
    for (let [place, left, more] = [0, KEYS_AHEAD, true]; more; place++) {
      more = false;
      for (const { frames } of senders) {
        if (place >= frames.length) continue;
        more = true;
        for (const key of frames[place].keys()) {
          left--;
          yield key;
        }
        if (left <= 0) return;
      }
    }
  }

  close(): void {
    this.#reader.close();
  }

  #choose(): Sender | undefined {
    let best: Sender | undefined;
    let bestTime = Infinity;
    let awaitedSince = -Infinity;
    let previous: Sender | undefined;
    for (const sender of this.#senders.all) {
      if (sender.frames.length === 0) {
        if (sender.behind && sender.closed === undefined) awaitedSince = Math.max(awaitedSince, sender.heardAt);
        continue;
      }
      // A key's records from before a rescale come before those from after it.
      if (previous?.id.stage === sender.id.stage && previous.id.generation < sender.id.generation) continue;
      previous = sender;
      const time = urgency(sender.frames[0]);
      if (best === undefined || time < bestTime) {
        best = sender;
        bestTime = time;
      }
    }
    this.deadline = Infinity;
    if (best === undefined || awaitedSince === -Infinity || this.#bufferedBytes > MAX_BUFFERED_BYTES) return best;
    if (this.#repeatable || this.#reader.lag > 0) return undefined;
    if (this.#needs.clock.now() >= awaitedSince + PATIENCE_MS) return best;
    this.deadline = awaitedSince + PATIENCE_MS;
    return undefined;
  }

  #fetch(): boolean {
    const records = this.#take();
    if (records === undefined) return false;
    const now = this.#needs.clock.now();
    for (const record of records) {
      const what = `The frame at offset ${record.offset} of ${this.topic} partition ${this.#needs.partition}`;
      const frame = new FrameReader(bytesOf(record) ?? Buffer.alloc(0), record.offset, what);
      const sender = this.#senders.of(frame);
      if (sender === undefined) continue;
      sender.behind = frame.behind;
      sender.heardAt = now;
      if (frame.offset < sender.offset) continue;
      const done = frame.offset === sender.offset ? sender.entries : 0;
      let more = frame.next();
      while (more && frame.index < done) more = frame.next();
      if (!more) continue;
      sender.frames.push(frame);
      this.#bufferedBytes += frame.size;
    }
    return true;
  }

  #take(): ReturnType<LogReader['take']> {
    try {
      const records = this.#reader.take();
      this.#confirmed ||= records !== undefined || this.#reader.caughtUp;
      return records;
    } catch (error) {
      // After the start, the frames may have been deleted by a new owner. A fresh takeover tells.
      if (!(error instanceof OutOfRange) || this.#confirmed) throw error;
      if (error instanceof Truncated) {
        throw new JobError(
          `${this.topic} partition ${this.#needs.partition} has a new leader that lacks its frames from offset ${error.at} on, so ` +
            'Kafka has lost records in flight. Turn unclean.leader.election.enable off, and use headrace reset to start afresh.',
        );
      }
      throw new JobError(
        `Offset ${this.#reader.position} of ${this.topic} partition ${this.#needs.partition} is gone, so records in flight were lost. ` +
          'Only Headrace may delete from this topic: its retention.ms and retention.bytes must be -1. Use headrace reset to start afresh.',
      );
    }
  }
}

/** Entries that have no place in event time go first. */
function urgency({ kind, time }: FrameReader): number {
  return kind > Entry.watermark || !(time < Infinity) ? -Infinity : time;
}
