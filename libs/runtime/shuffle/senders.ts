import { JobError } from '../../errors/job-error.js';
import type { Edge, Plan, Stage } from '../../plan/plan.js';
import { Channel, type Path } from '../../time/channel.js';
import type { Clock } from '../../time/clock.js';
import { EventTime } from '../../time/event-time.js';
import { GRACE_MS } from '../../time/lease.js';
import type { Layout } from '../layout/layout.js';
import { idOf, type Wire } from '../layout/layout.js';
import { type TaskId, taskKey } from '../layout/names.js';
import { wiresOf } from '../layout/wiring.js';
import type { Finish, SenderCheckpoint, StageCheckpoint } from '../storage/checkpoint.js';
import { Entry, type FrameReader } from './frame.js';
import type { Notice } from './notice.js';

export interface SendersNeeds {
  /** The receiving stage. */
  readonly stage: Stage;
  readonly plan: Plan;
  readonly clock: Pick<Clock, 'now'>;
  /** The receiving task's own, which passes on what its senders' say. */
  readonly notice: Notice;
  layout(): Layout;
}

/** One edge from one sender. */
export interface Inlet {
  readonly edge: Edge;
  readonly wire: number;
  readonly lane: string;
  /** Undefined if the edge has no timestamps, or has said that it has no more. */
  channel: Channel | undefined;
}

/** An upstream task, as one receiving task knows it. */
export interface Sender extends Pick<SenderCheckpoint, 'offset' | 'entries' | 'closed' | 'fed' | 'confirmed' | 'cut'> {
  readonly id: TaskId;
  readonly inlets: readonly Inlet[];
  /** The same by wire, with none for an edge that the job no longer has. */
  readonly byWire: readonly (Inlet | undefined)[];
  /** Frames that have been fetched, each at its first unprocessed entry. */
  readonly frames: FrameReader[];
  behind: boolean;
  heardAt: number;
}

const CLOSED_BY = { [Entry.end]: 'ended', [Entry.retired]: 'retired', [Entry.handOver]: 'handedOver' } as const;

/** A task's senders: which there are, which have closed, and what each has said of time. */
export class Senders {
  readonly time = new EventTime();
  /** In the plan's order of stages, and then by generation and partition. */
  all: Sender[] = [];
  readonly #needs: SendersNeeds;
  readonly #paths: ReadonlyMap<Edge, Path>;
  readonly #byKey = new Map<string, Sender>();
  readonly #wires: ReadonlyMap<Edge, Wire>;
  /** The names of the stages that feed it, by their ids. */
  readonly #names: ReadonlyMap<string, string>;
  /** By name. */
  readonly #forgotten = new Map<string, number>();
  #open = 0;

  constructor(needs: SendersNeeds, restored: StageCheckpoint | undefined) {
    this.#needs = needs;
    const { inputs } = needs.stage;
    const layout = needs.layout();
    const wires = wiresOf(layout, needs.stage);
    this.#wires = new Map(inputs.map((edge, at) => [edge, wires[at]]));
    this.#names = new Map(inputs.map(({ from }) => [idOf(layout, from), from]));
    this.#paths = new Map(inputs.map((edge) => [edge, pathOf(edge, needs)]));
    for (const [id, from] of this.#names) {
      // A generation from before all its wires has nothing more to say, not even that it has retired.
      const since = Math.min(...wires.filter((_, at) => inputs[at].from === from).map((wire) => wire.since ?? 1));
      const forgotten = Math.max(since - 1, restored?.forgotten?.[id] ?? 0);
      const known = restored?.senders?.filter(({ stage, generation }) => stage === id && generation > forgotten) ?? [];
      const { number, partitions } = layout.stages[from].live;
      this.#forgotten.set(from, forgotten);
      for (const saved of known) this.#add({ ...saved, stage: from }, saved);
      this.#expect(from, number, known.length === 0 ? partitions : 0);
    }
    this.#review();
    if (restored !== undefined) this.time.restore(restored, this.#isRewired(restored));
    needs.notice.stamp = this.time.stamp;
  }

  /** Undefined while more entries may come. */
  get finish(): Finish | undefined {
    if (this.#open > 0) return undefined;
    return this.all.some(({ closed }) => closed === 'handedOver') ? 'retired' : 'ended';
  }

  /** True if no record can come before the cut is over. */
  areAtCut(number: number): boolean {
    return this.#open > 0 && this.all.every(({ cut, closed }) => cut === number || closed !== undefined);
  }

  /** The sender that is holding the watermark. */
  get holder(): TaskId | undefined {
    const { holder } = this.time;
    return holder && this.all.find(({ inlets }) => inlets.some(({ channel }) => channel === holder))?.id;
  }

  /** Of the senders that confirm, the one that has gone longest without. */
  get leastConfirmed(): Sender | undefined {
    const leased = this.all.filter((sender) => !isGone(sender) && sender.inlets.some(({ edge }) => edge.leased));
    return leased.reduce<Sender | undefined>((a, b) => (a && a.confirmed <= b.confirmed ? a : b), undefined);
  }

  /** How many of this stage's tasks get forwarded records, were there no end of them. Undefined if it has keys. */
  get fed(): number | undefined {
    if (this.#needs.stage.inputs[0].route.kind !== 'forward') return undefined;
    const forwards = ({ edge }: Inlet): boolean => edge.route.kind === 'forward';
    const feeding = this.#fedSenders().filter((sender) => !isGone(sender) && sender.inlets.some(forwards));
    return feeding.reduce((most, { id }) => Math.max(most, id.partition + 1), 0);
  }

  /**
   * Undefined if all that the frame's stage or generation sent is done with. Within a generation the highest count wins, since a
   * source of version 1 gains tasks in mid-run.
   */
  of(frame: FrameReader): Sender | undefined {
    const { generation, partition } = frame.sender;
    const stage = this.#names.get(frame.sender.stage);
    if (stage === undefined && this.#needs.layout().epoch === undefined) {
      throw new JobError(
        `Stage ${this.#needs.stage.name} has frames from ${frame.sender.stage}, which does not feed it in this job.`,
      );
    }
    if (stage === undefined || generation <= (this.#forgotten.get(stage) as number)) return undefined;
    if (!this.#byKey.has(taskKey({ stage, generation, partition: frame.senders - 1 }))) {
      this.#expect(stage, generation, frame.senders);
      this.#review();
    }
    return this.#byKey.get(taskKey({ stage, generation, partition }));
  }

  /** Takes the current entry of `frame`, which is not data. */
  control(sender: Sender, { kind, edge, time }: FrameReader): void {
    const inlet = sender.byWire[edge];
    if (sender.closed !== undefined) return;
    if (kind === Entry.watermark) {
      if (inlet?.channel) this.time.advance(inlet.channel, time);
    } else if (kind === Entry.stamp) {
      this.time.stamp = Math.max(this.time.stamp, time);
      this.#needs.notice.stamp = Math.max(this.#needs.notice.stamp, time);
    } else if (kind === Entry.confirmed) {
      sender.confirmed = time;
      for (const { channel } of sender.inlets) if (channel) this.time.confirm(channel, time);
    } else if (kind === Entry.idle || kind === Entry.active) {
      if (inlet?.channel) this.time.setIdle(inlet.channel, kind === Entry.idle);
    } else if (kind === Entry.cut) {
      sender.cut = time;
    } else {
      if (kind === Entry.fed) sender.fed = time;
      else if (kind === Entry.untimed) this.#dropChannel(inlet);
      else this.#close(sender, CLOSED_BY[kind as keyof typeof CLOSED_BY], time);
      this.#review();
    }
  }

  snapshot(): Pick<StageCheckpoint, 'senders' | 'forgotten' | 'valves' | 'stamp' | 'waiting'> {
    if (this.#open < this.all.length) this.#forget();
    const { valves, stamp, waiting } = this.time.snapshot();
    const forgotten = Object.fromEntries(
      [...this.#names].map(([id, name]) => [id, this.#forgotten.get(name) as number]),
    );
    return { valves, stamp, waiting, senders: this.#saved(), forgotten };
  }

  /** True if it has gained or lost a channel since the checkpoint. */
  #isRewired(restored: StageCheckpoint): boolean {
    const shown = (senders: readonly SenderCheckpoint[]): string[] =>
      senders.map((sender) => `${taskKey(sender)} ${Array.from(sender.channels, Boolean)}`).sort();
    return restored.senders !== undefined && shown(restored.senders).join() !== shown(this.#saved()).join();
  }

  #saved(): SenderCheckpoint[] {
    const layout = this.#needs.layout();
    return this.all.map(({ id, offset, entries, closed, fed, confirmed, cut, byWire }) => {
      const channels = byWire.map((inlet) => inlet?.channel?.snapshot());
      const { generation, partition } = id;
      return {
        stage: idOf(layout, id.stage),
        generation,
        partition,
        offset,
        entries,
        closed,
        fed,
        confirmed,
        cut,
        channels,
      };
    });
  }

  #dropChannel(inlet: Inlet | undefined): void {
    if (inlet?.channel === undefined) return;
    this.time.remove(inlet.channel);
    inlet.channel = undefined;
  }

  #close(sender: Sender, how: Sender['closed'], successors: number): void {
    const { stage, generation } = sender.id;
    sender.closed = how;
    this.#open--;
    if (how === 'retired') this.#expect(stage, generation + 1, successors);
    // A generation that had ended may have been replaced before it could say so here. What it did send came first.
    for (const { id, closed } of this.all) {
      if (closed === undefined && id.stage === stage && id.generation < generation)
        this.#close(this.#byKey.get(taskKey(id)) as Sender, 'ended', 0);
    }
  }

  /** Settles which channels have a say. Those that gain one come first, so that time is held before it is let go. */
  #review(): void {
    const fed = new Set(this.#fedSenders());
    const leaving: Channel[] = [];
    for (const sender of this.all) {
      for (const { edge, channel } of sender.inlets) {
        if (channel === undefined) continue;
        if (isGone(sender) || (edge.ownTime && !fed.has(sender))) leaving.push(channel);
        else this.time.add(channel);
      }
    }
    // That more tasks are fed cannot wait for the commit, as that fewer are does.
    const { notice } = this.#needs;
    const now = this.fed;
    if (now !== undefined) notice.fed = Math.max(notice.fed ?? 0, now);
    // The highest go first, or time would rise to one that is about to go too.
    for (const channel of leaving.sort((a, b) => Math.sign(b.watermark - a.watermark) || 0)) this.time.remove(channel);
  }

  /** A task counts as fed while any task of its generation says so. */
  #fedSenders(): Sender[] {
    const counts = new Map<string, number>();
    const generationOf = ({ id }: Sender): string => `${id.stage}:${id.generation}`;
    for (const sender of this.all)
      counts.set(generationOf(sender), Math.max(counts.get(generationOf(sender)) ?? 0, sender.fed ?? Infinity));
    return this.all.filter((sender) => sender.id.partition < (counts.get(generationOf(sender)) as number));
  }

  /** Of each stage, forgets the oldest generation if all its tasks have gone and another has followed. */
  #forget(): void {
    for (const { from } of this.#needs.stage.inputs) {
      const known = this.all.filter(({ id }) => id.stage === from);
      const oldest = known.filter(({ id }) => id.generation === known[0].id.generation);
      if (oldest.length === known.length || !oldest.every(isGone)) continue;
      this.#forgotten.set(from, oldest[0].id.generation);
      for (const { id } of oldest) this.#byKey.delete(taskKey(id));
      this.all = this.all.filter((sender) => !oldest.includes(sender));
    }
  }

  #expect(stage: string, generation: number, count: number): void {
    for (let partition = 0; partition < count; partition++) {
      if (!this.#byKey.has(taskKey({ stage, generation, partition })))
        this.#add({ stage, generation, partition }, undefined);
    }
    const rank = ({ id }: Sender): number => this.#needs.plan.stages.findIndex(({ name }) => name === id.stage);
    this.all.sort((a, b) => rank(a) - rank(b) || a.id.generation - b.id.generation || a.id.partition - b.id.partition);
  }

  #add({ stage, generation, partition }: TaskId, saved: SenderCheckpoint | undefined): void {
    const { stage: own, clock } = this.#needs;
    const edges = own.inputs.filter((edge) => edge.from === stage);
    const confirmed = saved?.confirmed ?? -Infinity;
    const inlets = edges.map((edge): Inlet => {
      const wire = (this.#wires.get(edge) as Wire).number;
      const state = saved?.channels[wire];
      const channel = (saved && wire < saved.channels.length ? state : edge.timed)
        ? new Channel(this.#paths.get(edge) as Path, state)
        : undefined;
      if (channel) channel.confirmed = confirmed;
      return { edge, wire, lane: laneOf(edge, partition), channel };
    });
    const byWire: Inlet[] = [];
    for (const inlet of inlets) byWire[inlet.wire] = inlet;
    const sender: Sender = {
      id: { stage, generation, partition },
      inlets,
      byWire,
      frames: [],
      offset: saved?.offset ?? 0,
      entries: saved?.entries ?? 0,
      closed: saved?.closed,
      fed: saved?.fed,
      cut: saved?.cut,
      confirmed,
      behind: saved === undefined,
      heardAt: clock.now(),
    };
    if (sender.closed === undefined) this.#open++;
    this.#byKey.set(taskKey(sender.id), sender);
    this.all.push(sender);
  }
}

export function laneOf({ from, number }: Edge, partition: number): string {
  return `${from}/${number}/${partition}`;
}

/** One that has handed over keeps its say, since its stream goes on in the next generation. */
function isGone({ closed }: Sender): boolean {
  return closed === 'ended' || closed === 'retired';
}

function pathOf(edge: Edge, { stage, plan }: SendersNeeds): Path {
  const fromSource = plan.stages.some(({ name, source }) => name === edge.from && source !== undefined);
  return {
    // As in Flink, a window join or coGroup is a union with one input; other operators have an input for each side.
    input: stage.root.node.spec.kind === 'window' ? 0 : edge.side,
    senders: fromSource ? 'partitions' : edge.idlesAlone ? 'tasks' : 'stage',
    canIdle: edge.canIdle,
    grace: edge.sharesSource ? 0 : GRACE_MS,
  };
}
