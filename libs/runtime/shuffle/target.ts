import type { Edge } from '../../plan/plan.js';
import type { Buffers, Destination } from '../../ports/log.js';
import type { KeyId } from '../../values/key.js';
import type { Generation } from '../layout/layout.js';
import { idOf } from '../layout/layout.js';
import type { Tuning } from '../layout/tuning.js';
import type { Checkpoint } from '../storage/checkpoint.js';
import { type EdgeNeeds, EdgeOutput } from './edge-output.js';
import { Entry, FrameWriter } from './frame.js';
import { Haste } from './haste.js';
import type { Notice, Told } from './notice.js';

export interface SendingNeeds extends EdgeNeeds {
  readonly producer: Pick<Buffers, 'open'>;
  readonly tuning: Pick<Tuning, 'repeatable' | 'frameEntries'>;
  readonly notice: Notice;
  /** How many tasks the sending stage has. */
  partitions(): number;
}

/** The frames on their way to one partition, and what its task has been told. */
interface Lane {
  readonly destination: Destination;
  readonly frame: FrameWriter;
  readonly watermarks: number[];
  readonly notice: Told;
  behind: boolean | undefined;
}

/**
 * Writes a task's frames for one downstream stage. A watermark is written to a partition only before
 * the next entry for it, or at the commit, so most cost nothing and each record still follows its own.
 */
export class Target {
  readonly stage: string;
  readonly edges: readonly EdgeOutput[];
  generation: number;
  /** Whether this task has a backlog, which each frame tells its receiver. */
  behind = false;
  readonly #needs: SendingNeeds;
  readonly #frameEntries: number;
  readonly #notice: Notice;
  readonly #leased: boolean;
  #lanes: Lane[] = [];

  constructor(needs: SendingNeeds, edges: readonly Edge[], restored: Checkpoint['targets'][string] | undefined) {
    this.stage = edges[0].to;
    this.#needs = needs;
    this.#frameEntries = needs.tuning.frameEntries;
    this.#notice = needs.notice;
    this.#leased = edges.some(({ leased }) => leased);
    this.generation = restored?.generation ?? needs.layout().stages[this.stage].live.number;
    this.edges = edges.map((edge) => new EdgeOutput(edge, this, needs, restored?.edges));
  }

  get partitions(): number {
    return this.#lanes.length;
  }

  /** Starts writing to a generation, and tells its tasks where time stands. Hearing that twice does no harm. */
  async open(generation: Generation): Promise<void> {
    const destinations = await this.#needs.producer.open(generation.input?.name as string);
    const sender = { ...this.#needs.id, stage: idOf(this.#needs.layout(), this.#needs.id.stage) };
    this.generation = generation.number;
    this.#lanes = destinations.slice(0, generation.partitions).map((destination) => ({
      destination,
      frame: new FrameWriter(sender, destination.maxRecordBytes),
      watermarks: this.edges.map(() => -Infinity),
      // What an earlier run confirmed is not known, so this one's word is sent even if it is none.
      notice: { stamp: -Infinity, confirmed: this.#leased ? Number.NaN : -Infinity, fed: undefined },
      behind: undefined,
    }));
    for (const edge of this.edges) edge.announce();
  }

  send(
    partition: number,
    kind: Entry,
    edge: number,
    time: number,
    key: KeyId | undefined,
    value: unknown,
    origin?: number,
  ): void {
    const lane = this.#lanes[partition];
    this.#giveNotice(lane);
    this.#catchUp(lane);
    while (!lane.frame.data(kind, edge, time, key, value, origin)) this.#close(lane);
    if (lane.frame.entries >= this.#frameEntries || lane.frame.large) this.#close(lane);
  }

  toAll(kind: Entry, edge = 0, time = 0): void {
    for (const lane of this.#lanes) {
      this.#giveNotice(lane);
      this.#catchUp(lane);
      lane.frame.control(kind, edge, time);
    }
  }

  sendWatermarks(): void {
    for (const lane of this.#lanes) {
      this.#catchUp(lane);
      if (lane.frame.entries >= this.#frameEntries) this.#close(lane);
    }
  }

  /** Hands everything to the producer. */
  flush(): void {
    const { fed } = this.#notice;
    const confirmed = this.#leased ? this.#notice.confirmed : -Infinity;
    for (const edge of this.edges) {
      if (fed !== undefined && this.#needs.id.partition >= fed) edge.loseFeed();
      edge.flushPartials();
      edge.haste = Haste.lazy;
    }
    for (const lane of this.#lanes) {
      if (lane.notice.fed !== fed) this.#giveNotice(lane);
      this.#catchUp(lane);
      if (lane.notice.confirmed !== confirmed) lane.frame.control(Entry.confirmed, 0, confirmed);
      lane.notice.confirmed = confirmed;
      if (lane.frame.entries > 0 || lane.behind !== this.behind) this.#close(lane);
    }
  }

  snapshot(): Checkpoint['targets'][string] {
    const edges: Checkpoint['targets'][string]['edges'] = [];
    for (const edge of this.edges) edges[edge.number] = edge.snapshot();
    return { generation: this.generation, edges };
  }

  #giveNotice({ frame, notice: told }: Lane): void {
    this.#notice.freshen();
    const { stamp, fed } = this.#notice;
    if (told.fed !== fed) frame.control(Entry.fed, 0, fed as number);
    if (told.stamp !== stamp) frame.control(Entry.stamp, 0, stamp);
    told.fed = fed;
    told.stamp = stamp;
  }

  #catchUp(lane: Lane): void {
    const { frame, watermarks } = lane;
    const { edges } = this;
    for (let i = 0; i < edges.length; i++) {
      const { time } = edges[i];
      if (time === watermarks[i]) continue;
      this.#giveNotice(lane);
      frame.control(Entry.watermark, edges[i].number, time);
      watermarks[i] = time;
    }
  }

  #close(lane: Lane): void {
    lane.destination.append(null, lane.frame.close(this.behind, this.#needs.partitions()), Number.NaN);
    lane.behind = this.behind;
  }
}
