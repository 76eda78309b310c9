import { callFrom } from '../../api/calling-task.js';
import { OperatorError } from '../../errors/operator-error.js';
import { DEAD_LETTERS, type Stage } from '../../plan/plan.js';
import { BROADCAST_ROW } from '../../state/row.js';
import { Bell } from '../../time/bell.js';
import { type Cut, type Generation, generationOf, newestGeneration } from '../layout/layout.js';
import type { LayoutStore } from '../layout/layout-store.js';
import type { TaskId } from '../layout/names.js';
import { groupOf, outputTopic } from '../layout/names.js';
import { Haste } from '../shuffle/haste.js';
import { Notice } from '../shuffle/notice.js';
import { Outbox } from '../shuffle/outbox.js';
import { DeadLetters } from '../source/dead-letters.js';
import { checkpointRow, type Finish } from '../storage/checkpoint.js';
import { Committer } from '../storage/committer.js';
import type { TaskProducer } from '../storage/shared-transactions.js';
import { type TaskStorage, takeOver } from '../storage/take-over.js';
import { Chain } from './chain.js';
import { ChainShare } from './chain-share.js';
import type { Deployment } from './deployment.js';
import { explainFailure } from './failure.js';
import { GroupOffset } from './group-offset.js';
import type { Input } from './input.js';
import { Life } from './life.js';
import { MarkWriter } from './mark-writer.js';
import { openSource } from './open-source.js';
import type { Pending } from './pace.js';
import type { TaskReport } from './report.js';
import { TaskStats } from './report.js';
import { Slice } from './slice.js';
import { StageInput } from './stage-input.js';
import type { Host, TaskEnv } from './task-env.js';

/** To save memory, commits that write little state are this many times smaller. */
const CHEAP_COMMITS = 3;

/**
 * One partition of a stage, from takeover to close. After any error it must be closed, and nothing more is committed.
 */
export class Task {
  readonly env: TaskEnv;
  readonly chain: Chain;
  readonly bell: Bell;
  readonly groupOffset: GroupOffset;
  input!: Input;
  /** Set once the finish has been committed. */
  finished: Finish | undefined;
  /** The cut that its last commit was paused at. */
  #committedCut: number | undefined;
  #committedLoad: boolean | undefined;
  /** The input offset of the last commit. */
  committedOffset = 0;
  /** When its last commit went through. */
  committedAt: number | undefined;
  readonly #layouts: LayoutStore;
  readonly #outbox: Outbox;
  readonly #marks: MarkWriter;
  readonly #closing = new AbortController();
  #slice!: Slice;
  #behind = false;
  /** As the last commit told its receivers. */
  #untimed = false;
  /**
   * True for a change that the input does not know of. A task always commits once, to tell its receivers where it
   * stands.
   */
  #changed = true;
  #restUntil = Infinity;
  /** The cut that it is paused at. */
  #cut: number | undefined;

  static async open(
    deployment: Deployment,
    layouts: LayoutStore,
    id: TaskId,
    host: Host,
    producer: TaskProducer,
    signal?: AbortSignal,
  ): Promise<Task> {
    const startedAt = deployment.clock.now();
    const storage = await takeOver(deployment, layouts, id, producer, signal);
    const task = new Task(deployment, layouts, id, host, storage, signal);
    try {
      await task.#guarded(() => task.#start(storage));
    } catch (error) {
      await task.close();
      throw error;
    }
    deployment.observer?.timed('takeover', id.stage, deployment.clock.now() - startedAt);
    return task;
  }

  private constructor(
    deployment: Deployment,
    layouts: LayoutStore,
    id: TaskId,
    host: Host,
    storage: TaskStorage,
    stopping: AbortSignal | undefined,
  ) {
    const { clock, logger, observer, tuning, app } = deployment;
    const opened = generationOf(storage.layout, id) as Generation;
    const watcher = {
      took: (ms: number) => observer?.timed('commit', id.stage, ms),
      failed: () => observer?.failed('commit', id.stage),
    };
    const stats = new TaskStats();
    const letters = outputTopic(deployment, DEAD_LETTERS);
    this.bell = new Bell(clock);
    this.#layouts = layouts;
    this.env = {
      ...host,
      deployment,
      id,
      stage: deployment.plan.stages.find((stage) => stage.name === id.stage) as Stage,
      producer: storage.producer,
      rows: storage.rows,
      committer: new Committer(clock, watcher, storage),
      stats,
      deadLetters: new DeadLetters({
        id,
        stats,
        clock,
        logger,
        warns: !tuning.repeatable,
        open: () => storage.producer.open(letters),
      }),
      life: new Life(),
      share: new ChainShare(),
      notice: new Notice(host.stamps),
      signal: this.#closing.signal,
      stopping,
      layout: () => layouts.current,
      partitions: () => (generationOf(layouts.current, id) ?? opened).partitions,
      wake: this.bell.ring,
      sync: () => this.sync(),
      place: () => this.input?.place() ?? 'while starting',
      culprit: () => this.input.culprit(),
      currentKey: () => this.input?.currentKey,
    };
    if (observer) storage.rows.timer = (request) => timed(request, deployment, id.stage);
    this.finished = storage.checkpoint?.finished;
    const { stage, producer, notice, layout, partitions } = this.env;
    this.groupOffset = new GroupOffset(groupOf(app, id.stage), clock, tuning.groupOffsetMs);
    this.#outbox = new Outbox(
      stage.edges,
      {
        id,
        producer,
        stats,
        notice,
        tuning,
        layout,
        partitions,
        plan: deployment.plan,
        origin: () => this.env.share.origin,
        lineage: () =>
          this.chain.currentKey ?? (stage.source ? this.env.share.partitions[this.env.share.current] : id.partition),
      },
      storage.checkpoint?.targets,
    );
    this.chain = new Chain(this.env, this.#outbox, storage.checkpoint);
    this.#marks = new MarkWriter(this.env, this.chain.sinks, () => this.input);
  }

  async #start({ checkpoint, layout, rows, inputPartitions }: TaskStorage): Promise<void> {
    const { env, chain } = this;
    const generation = generationOf(layout, env.id) as Generation;
    if (this.finished !== 'retired') await this.#outbox.open(this.finished === 'ended');
    if (env.stage.source) {
      this.input = await openSource(env, chain, generation, inputPartitions, checkpoint?.source);
    } else {
      const broadcast = await rows.withParts(BROADCAST_ROW, BROADCAST_ROW, (await rows.read([BROADCAST_ROW]))[0]);
      this.input = new StageInput(env, chain, generation.input?.name as string, checkpoint?.stage, broadcast);
    }
    this.#slice = new Slice(
      env.deployment,
      env.stats,
      chain.blocked,
      () => env.producer.budget?.tight === true && this.full,
    );
    await chain.open();
    await this.#marks.open();
    if (this.finished === undefined) {
      this.input.resume(checkpoint);
      chain.announce();
    }
    this.#cut = checkpoint?.cut;
    env.life.enter(this.finished ?? (this.#cut === undefined ? 'running' : 'paused'));
  }

  /** Works for one slice. Returns false if there was nothing more to do than wait for the bell or the deadline. */
  step(): Promise<boolean> {
    return this.#guarded(async () => {
      const { life, notice } = this.env;
      notice.age();
      if (life.phase === 'paused' && !this.#resume()) return false;
      if (life.phase !== 'retired' && this.#outbox.outdated) await this.#handOver();
      if (this.#mustPause) await this.#pause();
      if (life.finish !== undefined || life.phase === 'paused') return false;
      const { chain, input } = this;
      this.#noteBacklog();
      this.env.producer.follow?.();
      this.#slice.begin();
      chain.release();
      const outcome = chain.blocked?.() ? 'wait' : callFrom(chain.caller, () => input.work(this.#slice));
      this.#slice.end();
      if (outcome !== 'wait') {
        await outcome;
        return true;
      }
      if (input.finish !== undefined) await this.#finishWith(input.finish);
      const { changed, deadline } = chain.rest();
      this.#changed ||= changed;
      this.#restUntil = chain.blocked?.() ? Infinity : Math.min(deadline, input.deadline);
      this.#noteBacklog();
      return this.#mustPause;
    });
  }

  /** For the test driver: does something to the input between two slices. */
  act(action: () => void): Promise<void> {
    return this.#guarded(async () => action());
  }

  get deadline(): number {
    const { life, stage, layout } = this.env;
    if (life.finish !== undefined || life.phase === 'paused') return Infinity;
    return Math.min(
      this.#restUntil,
      this.#marks.lookAt,
      stage.source && layout().cut ? this.#layouts.cutBeginsAt : Infinity,
    );
  }

  get uncommitted(): boolean {
    return this.#changed || this.input.moved;
  }

  /** When it should commit only to say where it has got, to lag monitors or to the jobs that read its output. */
  get afterthoughtAt(): number {
    return Math.min(this.groupOffset.dueAt, this.#marks.dueAt);
  }

  get pending(): Pending {
    const { producer, partitions } = this.env;
    const urgent = this.#changed || producer.pendingBytes > 0 || this.input.untimed !== this.#untimed;
    const haste = urgent
      ? Haste.prompt
      : (Math.max(this.#outbox.haste, this.input.confirming ? Haste.soon : Haste.lazy) as Haste);
    return {
      haste,
      backlog: this.#behind ? (this.input.costly ? 'costly' : 'backlog') : undefined,
      frames: partitions() * this.#outbox.fanOut,
    };
  }

  /** True if it has something to commit or to take back before it stops. */
  get unsettled(): boolean {
    // Its changelog may be gone by now, and the failure would be that of all the worker's tasks.
    if (this.finished === 'retired') return false;
    return this.uncommitted || this.afterthoughtAt < Infinity || this.env.notice.confirmed > -Infinity;
  }

  get behind(): boolean {
    return this.#behind;
  }

  /** True if it is waiting for something other than itself: for input, or for a slower source to come level. */
  get resting(): boolean {
    const { input, chain } = this;
    if (this.finished !== undefined || this.#cut !== undefined) return true;
    return chain.settled && (input.caughtUp || input.heldBack === true || input.awaited !== undefined);
  }

  /** True when the task must not take on more before it has begun a commit. */
  get full(): boolean {
    const { producer, deployment } = this.env;
    const most = deployment.tuning.commitBytes / (this.input.costly ? 1 : CHEAP_COMMITS);
    return producer.pendingBytes >= Math.min(most, producer.budget?.bytes ?? Infinity) || this.input.full;
  }

  /** Begins a commit of all that has been done, once the one before is over. Work can go on while it is in flight. */
  commit(stopping = false): Promise<void> {
    return this.#guarded(async () => {
      const { committer, life, notice } = this.env;
      await this.#settleChain();
      await committer.settled();
      // Under backlog the task never rests, and a quiet partition beside a busy one must still go idle.
      if (life.finish === undefined && this.#cut === undefined && this.env.share.partitions.length > 1)
        this.chain.rest();
      this.input.trim?.();
      const rows = committer.rows();
      notice.age();
      if (life.finish === undefined) {
        this.input.sumUp();
        if (this.input.untimed) this.#outbox.loseTime();
      }
      // Its receivers need not wait for the lease to run out.
      if (stopping) notice.confirmed = -Infinity;
      const targets = this.#outbox.flush();
      const where = this.input.snapshot(committer.begun + 1, rows);
      const [finished, cut] = [life.finish, this.#cut];
      rows.push(
        checkpointRow(
          Object.assign(where, {
            targets,
            generators: this.chain.snapshot(),
            failuresLeft: this.chain.failures.snapshot(),
            finished,
            cut,
          }),
        ),
      );
      this.#changed = false;
      this.#untimed = this.input.untimed;
      const { position, loaded } = this.input;
      const mayBeLast = stopping || finished !== undefined || cut !== undefined;
      const group = this.groupOffset.forCommit(this.input, mayBeLast);
      this.#marks.write(mayBeLast);
      committer.begin(rows, group, (committed) => {
        if (committed)
          Object.assign(this, {
            finished,
            committedOffset: position?.offset ?? 0,
            committedAt: this.env.deployment.clock.now(),
          });
        if (committed) [this.#committedCut, this.#committedLoad] = [cut, loaded];
        this.bell.ring();
      });
    });
  }

  async sync(): Promise<void> {
    await this.commit();
    await this.env.committer.settled();
    this.input.trim?.();
  }

  report(): TaskReport {
    const { id, stats, notice, stamps, deployment } = this.env;
    const input = this.input.report();
    return Object.assign(input, id, {
      backlog: this.finished ? 0 : input.backlog,
      // It cannot tell what has come since.
      quiet: this.#cut === undefined ? input.quiet : undefined,
      epoch: this.env.layout().epoch,
      cut: this.#committedCut,
      loaded: this.#committedLoad,
      awaited: this.input.awaited,
      outage: this.chain.delivery?.outage,
      outputTimes: this.#marks.times(),
      stamp: notice.stamp,
      clock: stamps?.read(),
      at: deployment.clock.now(),
      behind: this.#behind,
      position: this.committedOffset,
      finished: this.finished,
      stats: { ...stats },
    });
  }

  close(): Promise<void> {
    this.#closing.abort();
    this.input?.close();
    this.env.deployment.observer?.closed(this.env.id);
    return this.#guarded(() => this.chain.close());
  }

  #noteBacklog(): void {
    const behind = this.env.life.finish === undefined && this.#cut === undefined && this.input.behind;
    if (behind !== this.#behind && this.env.stage.edges.length > 0) this.#changed = true;
    this.#outbox.behind = this.#behind = behind;
  }

  get #mustPause(): boolean {
    const { life, layout, deployment } = this.env;
    const { cut } = layout();
    if (cut === undefined || life.phase !== 'running') return false;
    return this.input.isAtCut?.(cut.number) ?? deployment.clock.now() >= this.#layouts.cutBeginsAt;
  }

  async #pause(): Promise<void> {
    const { number } = this.env.layout().cut as Cut;
    await this.#settleChain();
    this.#cut = number;
    this.env.life.enter('paused');
    this.#noteBacklog();
    this.#outbox.markCut(number);
    this.#changed = true;
  }

  /** False while its cut lasts. */
  #resume(): boolean {
    if (this.env.layout().cut?.number === this.#cut) return false;
    this.#cut = undefined;
    this.env.life.enter('running');
    this.#changed = true;
    return true;
  }

  async #handOver(): Promise<void> {
    const { life } = this.env;
    const { phase } = life;
    if (phase !== 'ended') life.enter('handingOver');
    await this.#settleChain();
    await this.#outbox.handOver(phase === 'ended');
    life.enter(phase);
    this.#changed = true;
  }

  async #finishWith(finish: Finish): Promise<void> {
    await this.#settleChain();
    // A sender can learn of a rescale before this worker has, and the retired entry says how many tasks follow.
    if (finish === 'retired') await this.#layouts.refresh(this.env.signal);
    this.#outbox.finish(finish, newestGeneration(this.env.layout().stages[this.env.id.stage]).partitions);
    this.env.life.enter(finish);
    this.#changed = true;
  }

  /** Neither a commit nor an end may overtake a record that is waiting in `mapAsync` or `sinkTo`. */
  async #settleChain(): Promise<void> {
    for (this.chain.release(); !this.chain.settled; this.chain.release()) await this.bell.wait();
    // The rings heard here may have been for the input.
    if (this.chain.blocked) this.bell.ring();
  }

  async #guarded<T>(action: () => Promise<T>): Promise<T> {
    try {
      return await action();
    } catch (error) {
      throw error instanceof OperatorError ? explainFailure(error, this.env) : error;
    }
  }
}

async function timed<T>(request: Promise<T>, { clock, observer }: Deployment, stage: string): Promise<T> {
  const startedAt = clock.now();
  const result = await request;
  observer?.timed('redis', stage, clock.now() - startedAt);
  return result;
}
