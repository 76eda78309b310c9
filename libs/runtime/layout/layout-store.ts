import { JobError, messageOf, newerFormat } from '../../errors/job-error.js';
import { olderState, type Signature, signatureOf } from '../../plan/signature.js';
import { bytesOf, isSameTopic, OutOfRange } from '../../ports/log.js';
import { sleep } from '../../time/clock.js';
import { LAYOUT_VERSION, type Layout } from './layout.js';
import { lookAgain } from './look-again.js';
import { layoutTopic } from './names.js';
import { readRange } from './read-range.js';
import type { Site } from './site.js';

const MAX_TRIES = 20;
const BACKOFF_MS = { first: 60, most: 8000 };

type Change = (layout: Layout | undefined) => Promise<Layout>;
type OnKafka = Omit<Site, 'store'>;

/** Retention has removed records from the layout's topic. */
export class LayoutLost extends JobError {
  override name = 'LayoutLost';

  constructor(topic: string) {
    super(
      `Records have been deleted from ${topic}, whose cleanup.policy must be compact. Set that, and use headrace reset to start afresh.`,
    );
  }
}

/** `headrace apply` has changed the job under a worker. */
export class Superseded extends JobError {
  override name = 'Superseded';

  constructor(app: string) {
    super(`App ${app} has been changed by headrace apply, and this worker ran what it was before. Start the new code.`);
  }
}

/**
 * Reads and writes the layout. All writers share one transactional id, so of any that race only the last can commit.
 */
export class LayoutStore {
  readonly topic: string;
  /** Called when a newer layout has been read. */
  changed: (() => void) | undefined;
  readonly #site: OnKafka;
  readonly #signature: Signature;
  #layout: Layout | undefined;
  #topicId: string | undefined;
  #position = 0;
  #epoch: number | undefined;
  /** When this process first read of the present cut, and when it last saw its holder's beat change. */
  #cutSeen = { first: 0, beat: 0 };

  constructor(site: OnKafka) {
    this.topic = layoutTopic(site.app);
    this.#site = site;
    this.#signature = signatureOf(site.plan);
  }

  /** The latest layout that has been read. One must have been. */
  get current(): Layout {
    return this.#layout as Layout;
  }

  /** From now on, a layout of another epoch is an error and is never shown. */
  keepTo(layout: Layout): void {
    this.#epoch = layout.epoch ?? 0;
    this.#checkEpoch(this.current);
  }

  /** When the sources pause for the cut. The command's clock may be far ahead of this one. */
  get cutBeginsAt(): number {
    return Math.min(this.current.cut?.at ?? Infinity, this.#cutSeen.first + this.#site.tuning.cutNoticeMs);
  }

  /** True if the command that holds the cut has not been heard from, and so anyone may let go of it. */
  get cutIsAbandoned(): boolean {
    const { clock, tuning } = this.#site;
    return this.current.cut?.holder !== undefined && clock.now() > this.#cutSeen.beat + tuning.cutLeaseMs;
  }

  /**
   * Reads all that has been committed, and at least to offset `least`. It does not wait for a writer that has died with
   * its transaction open. Undefined if the job has never started.
   */
  async read(signal?: AbortSignal, least = 0): Promise<Layout | undefined> {
    const { log, clock } = this.#site;
    const { topic } = this;
    const look = async (): Promise<string | undefined> => (await log.describe([topic])).get(topic)?.id;
    const id = await lookAgain(clock, look, (seen) => seen !== undefined || this.#layout === undefined, signal);
    if (this.#layout !== undefined && !(id !== undefined && isSameTopic(id, this.#topicId as string)))
      throw this.#gone();
    if (id === undefined) return undefined;
    this.#topicId = id;
    const range = {
      topic,
      partition: 0,
      from: this.#position,
      to: Math.max(least, await log.offset(topic, 0, 'stable')),
    };
    try {
      for await (const { records, position } of readRange(this.#site, range, signal)) {
        // Reads can overlap, and a slower one must not put an older layout back.
        const last = records.at(-1);
        if (last !== undefined && last.offset >= this.#position) this.#accept(bytesOf(last));
        this.#position = Math.max(this.#position, position);
      }
    } catch (error) {
      if (!(error instanceof OutOfRange)) throw error;
      throw this.#layout === undefined ? new LayoutLost(this.topic) : this.#gone();
    }
    return this.#layout;
  }

  async refresh(signal?: AbortSignal): Promise<Layout> {
    const layout = await this.read(signal);
    if (layout === undefined)
      throw new JobError(`App ${this.#site.app} has never been started on this Kafka. Check --app, or run it first.`);
    const [older] = this.#epoch === undefined ? [] : olderState(layout.signature, this.#signature);
    if (older !== undefined)
      throw new JobError(`A newer version of this job is running: ${older}. Run that version here too.`);
    return layout;
  }

  /**
   * Writes what `change` makes of the latest layout. `change` returns its argument if nothing is needed, and may be
   * called again.
   */
  update(change: Change, signal?: AbortSignal): Promise<Layout> {
    return this.#retrying(async () => {
      // A look before fencing spares writers that have nothing to write from disturbing one that has.
      const seen = await this.read(signal);
      if (seen !== undefined && (await change(seen)) === seen) return seen;
      await this.#site.log.create([{ name: this.topic, partitions: 1, kind: 'changelog' }]);
      return this.#write(change, signal);
    }, signal);
  }

  /** The same, but `change` sees only a layout that no earlier writer can still add to. */
  updateAlone(change: Change, signal?: AbortSignal): Promise<Layout> {
    return this.#retrying(() => this.#write(change, signal), signal);
  }

  async #write(change: Change, signal: AbortSignal | undefined): Promise<Layout> {
    const producer = await this.#site.log.fence(this.topic);
    const [before, [topic]] = await Promise.all([this.read(signal), producer.open(this.topic)]);
    const after = await change(before);
    if (after === before) return after;
    topic.append('layout', JSON.stringify(after), Number.NaN);
    await producer.commit();
    return (await this.read(signal, topic.endOffset)) as Layout;
  }

  async #retrying(attempt: () => Promise<Layout>, signal: AbortSignal | undefined): Promise<Layout> {
    const { clock, logger } = this.#site;
    for (let tries = 1; ; tries++) {
      try {
        return await attempt();
      } catch (error) {
        if (error instanceof JobError || tries === MAX_TRIES || signal?.aborted) throw error;
        if (tries % 5 === 0) logger.warn(`Could not write the job's layout yet: ${messageOf(error)}`);
        // At random, or writers that fenced each other would do so again. Longer each time, since they may be many.
        await sleep(
          clock,
          (Number.parseInt(this.#site.uniqueId().slice(-2), 16) / 256) *
            Math.min(BACKOFF_MS.most, BACKOFF_MS.first * 1.6 ** tries),
          signal,
        );
      }
    }
  }

  #accept(bytes: Buffer | null): void {
    let layout: Layout;
    try {
      layout = JSON.parse(String(bytes));
      if (!(layout.version >= 1)) throw new Error('no version');
    } catch {
      throw new JobError(
        `The last record of ${this.topic} is not a Headrace layout. Nothing else may write to that topic.`,
      );
    }
    if (layout.version > LAYOUT_VERSION)
      throw newerFormat(`The layout in ${this.topic}`, layout.version, LAYOUT_VERSION);
    this.#checkEpoch(layout);
    const [before, { cut }, now] = [this.#layout?.cut, layout, this.#site.clock.now()];
    if (cut?.number !== before?.number) this.#cutSeen.first = now;
    if (cut?.holder !== before?.holder || cut?.beat !== before?.beat) this.#cutSeen.beat = now;
    this.#layout = layout;
    this.changed?.();
  }

  #checkEpoch({ epoch = 0 }: Layout): void {
    if (this.#epoch !== undefined && epoch !== this.#epoch) throw new Superseded(this.#site.app);
  }

  #gone(): JobError {
    return new JobError(
      `The job was reset, or its topic ${this.topic} deleted, while this process was running. Stop every worker before a reset.`,
    );
  }
}
