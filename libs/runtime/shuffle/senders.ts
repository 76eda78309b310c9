import { JobError } from '../../errors/job-error.js';
import type { Edge, Plan, Stage } from '../../plan/plan.js';
import type { Clock } from '../../time/clock.js';
import { CombinedWatermark } from '../../time/combined-watermark.js';
import { Siblings } from '../../time/siblings.js';
import { Channel, type Valve } from '../../time/valve.js';
import type { Layout } from '../layout/layout.js';
import { type TaskId, taskKey } from '../layout/names.js';
import type { SenderCheckpoint, StageCheckpoint } from '../storage/checkpoint.js';
import { Entry, type FrameReader } from './frame.js';

export interface SendersNeeds {
  /** The receiving stage. */
  readonly stage: Stage;
  readonly plan: Plan;
  readonly clock: Pick<Clock, 'now'>;
  layout(): Layout;
}

/** One edge from one sender. */
export interface Inlet {
  readonly side: 0 | 1;
  readonly lane: string;
  readonly valve: Valve;
  /** What the channel is part of. */
  readonly gate: Valve | Siblings;
  readonly channel: Channel | undefined;
}

/** An upstream task, as one receiving task knows it. */
export interface Sender {
  readonly id: TaskId;
  readonly inlets: readonly Inlet[];
  /** Frames that have been fetched, each at its first unprocessed entry. */
  readonly frames: FrameReader[];
  offset: number;
  entries: number;
  closed: SenderCheckpoint['closed'];
  behind: boolean;
  heardAt: number;
}

/** A task's senders, and the watermark that they make together. */
export class Senders {
  readonly time = new CombinedWatermark();
  /** In the plan's order of stages, and then by generation and partition. */
  readonly all: Sender[] = [];
  readonly #needs: SendersNeeds;
  readonly #byKey = new Map<string, Sender>();
  readonly #siblings = new Map<Edge, Siblings>();
  #open = 0;

  constructor(needs: SendersNeeds, restored: StageCheckpoint | undefined) {
    this.#needs = needs;
    for (const saved of restored?.senders ?? []) this.#add(saved, saved);
    if (restored?.senders === undefined) {
      for (const { from } of needs.stage.inputs) {
        const { number, partitions } = needs.layout().stages[from].live;
        this.#expect(from, number, partitions);
      }
    }
    if (restored === undefined) return;
    for (const [i, saved] of restored.valves.entries()) Object.assign(this.time.valves[i], saved);
    this.time.watermark = restored.watermark;
    this.time.update();
  }

  /** Undefined while more entries may come. */
  get finish(): 'ended' | 'retired' | undefined {
    if (this.#open > 0) return undefined;
    return this.all.some(({ closed }) => closed === 'handedOver') ? 'retired' : 'ended';
  }

  /** The sender that is holding the watermark. */
  get holder(): TaskId | undefined {
    const valve = this.time.holder;
    const holds = ({ channel, valve: its }: Inlet): boolean => its === valve && channel?.aligned === true;
    const lowest = (sender: Sender): number =>
      Math.min(...sender.inlets.filter(holds).map(({ channel }) => channel?.watermark as number));
    const candidates = this.all.filter((sender) => sender.closed === undefined && sender.inlets.some(holds));
    return candidates.reduce<Sender | undefined>((a, b) => (a && lowest(a) <= lowest(b) ? a : b), undefined)?.id;
  }

  /** Within a generation the highest count wins, which is how a source's added partitions become known. */
  of(frame: FrameReader): Sender {
    const { stage, generation } = frame.sender;
    if (!this.#byKey.has(taskKey({ stage, generation, partition: frame.senders - 1 })))
      this.#expect(stage, generation, frame.senders);
    return this.#byKey.get(taskKey(frame.sender)) as Sender;
  }

  /** Takes the current entry of `frame`, which is not data. */
  control(sender: Sender, { kind, edge, time }: FrameReader): void {
    const { gate, channel } = sender.inlets[edge];
    if (sender.closed !== undefined) return;
    if (kind === Entry.watermark) gate.advance(channel as Channel, time);
    else if (kind === Entry.idle || kind === Entry.active) gate.setIdle(channel as Channel, kind === Entry.idle);
    else this.#close(sender, kind, time);
    this.time.update();
  }

  snapshot(): Pick<StageCheckpoint, 'senders' | 'valves'> {
    return {
      valves: this.time.valves.map(({ watermark, idle }) => ({ watermark, idle })),
      senders: this.all.map(({ id, offset, entries, closed, inlets }) => ({
        ...id,
        offset,
        entries,
        closed,
        channels: inlets.map(({ channel }) => channel && { ...channel }),
      })),
    };
  }

  #close(sender: Sender, kind: Entry, successors: number): void {
    sender.closed = kind === Entry.end ? 'ended' : kind === Entry.retired ? 'retired' : 'handedOver';
    this.#open--;
    // The next generation holds the watermark before this sender lets go of it.
    if (kind === Entry.retired) this.#expect(sender.id.stage, sender.id.generation + 1, successors);
    if (kind !== Entry.handOver) for (const { gate, channel } of sender.inlets) if (channel) gate.remove(channel);
  }

  #expect(stage: string, generation: number, count: number): void {
    for (let partition = 0; partition < count; partition++) {
      if (!this.#byKey.has(taskKey({ stage, generation, partition })))
        this.#add({ stage, generation, partition }, undefined);
    }
  }

  #add({ stage, generation, partition }: TaskId, saved: SenderCheckpoint | undefined): void {
    const { plan, clock } = this.#needs;
    const edges = this.#needs.stage.inputs.filter((edge) => edge.from === stage);
    if (edges.length === 0)
      throw new JobError(
        `Stage ${this.#needs.stage.name} has frames from ${stage}, which does not feed it in this job.`,
      );
    const inlets = edges.map((edge): Inlet => {
      const channel = edge.timed ? Object.assign(new Channel(), saved?.channels[edge.number]) : undefined;
      const valve = this.#valveOf(edge);
      const gate = edge.idlesAlone ? valve : this.#siblingsOf(edge, valve);
      if (channel && saved?.closed !== 'ended' && saved?.closed !== 'retired') gate.add(channel);
      return { side: edge.side, lane: `${stage}/${edge.number}/${partition}`, valve, gate, channel };
    });
    const sender: Sender = {
      id: { stage, generation, partition },
      inlets,
      frames: [],
      offset: saved?.offset ?? 0,
      entries: saved?.entries ?? 0,
      closed: saved?.closed,
      behind: saved === undefined,
      heardAt: clock.now(),
    };
    if (sender.closed === undefined) this.#open++;
    this.#byKey.set(taskKey(sender.id), sender);
    const rank = ({ id }: Sender): number => plan.stages.findIndex(({ name }) => name === id.stage);
    this.all.push(sender);
    this.all.sort((a, b) => rank(a) - rank(b) || a.id.generation - b.id.generation || a.id.partition - b.id.partition);
  }

  #siblingsOf(edge: Edge, valve: Valve): Siblings {
    const siblings = this.#siblings.get(edge) ?? new Siblings(valve);
    this.#siblings.set(edge, siblings);
    return siblings;
  }

  /** As in Flink, a window join or coGroup is a union with one input; other operators have an input for each side. */
  #valveOf(edge: Edge): Valve {
    return this.time.valves[this.#needs.stage.root.node.spec.kind === 'window' ? 0 : edge.side];
  }
}
