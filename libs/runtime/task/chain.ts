import { type CallingTask, callAsyncFrom, callFrom } from '../../api/calling-task.js';
import type { TaskContext } from '../../api/contexts.js';
import type { Node } from '../../api/graph.js';
import type { DeliverySpec, Hooks } from '../../api/specs.js';
import { blameForGood } from '../../errors/operator-error.js';
import { toJson } from '../../formats/json.js';
import { AssignTimeOperator } from '../../operators/assign-time.js';
import { DeliveryOperator } from '../../operators/delivery.js';
import { Guard, guardHead, guardOutput, type Setbacks } from '../../operators/guard.js';
import { AsyncOperator } from '../../operators/map-async.js';
import type { OperatorEnv, Output } from '../../operators/operator.js';
import { type Consumer, type Emitter, Outlets } from '../../operators/outlets.js';
import { ProcessOperator } from '../../operators/process.js';
import { ChainedHead, FunctionOperator, GuardedFunctionOperator } from '../../operators/stateless.js';
import type { Branch, Step } from '../../plan/plan.js';
import { nameOfEdge, type Stage, setsAside, stepsOf } from '../../plan/plan.js';
import type { PartitionTimes, TimesState } from '../../time/partition-times.js';
import { type KeyId, keyId, keyOf } from '../../values/key.js';
import { outputTopic } from '../layout/names.js';
import type { EdgeOutput } from '../shuffle/edge-output.js';
import type { Outbox } from '../shuffle/outbox.js';
import type { Culprit } from '../source/dead-letters.js';
import type { Checkpoint } from '../storage/checkpoint.js';
import { FailedCalls } from './failed-calls.js';
import { SinkOutput } from './sink.js';
import { callerOf } from './task-caller.js';
import type { TaskEnv } from './task-env.js';

const LATE_WARNING_INTERVAL_MS = 10_000;

/** Builds a task's operators from its stage's steps, and looks after those that need the task's help. */
export class Chain {
  readonly sinks: SinkOutput[] = [];
  readonly failures: FailedCalls;
  readonly caller: CallingTask;
  delivery: DeliveryOperator | undefined;
  /** Each comes after those that feed it. */
  readonly #asyncs: (AsyncOperator | DeliveryOperator)[] = [];
  readonly #assigners: AssignTimeOperator[] = [];
  readonly #hooks: { name: string; hooks: Hooks; context: TaskContext }[] = [];
  #opened = 0;
  readonly #env: TaskEnv;
  readonly #outbox: Outbox;
  readonly #restored: readonly TimesState[];
  readonly #assignerAt = new Map<Node, AssignTimeOperator>();
  /** The record whose result `mapAsync` is letting out. */
  #recalled: Culprit | undefined;

  constructor(env: TaskEnv, outbox: Outbox, checkpoint: Checkpoint | undefined) {
    const restored = checkpoint?.generators ?? [];
    const { maxErrorShare } = env.deployment.plan;
    this.failures = new FailedCalls(
      {
        maxErrorShare,
        deadLetters: env.deadLetters,
        culprit: this.#culprit,
        turn: () => env.stats.recordsIn + env.stats.timersFired,
      },
      checkpoint?.failuresLeft,
    );
    const assigners = stepsOf(env.stage.root).filter(({ node }) => node.spec.kind === 'watermarks');
    this.#env = env;
    this.#outbox = outbox;
    this.caller = callerOf(env.deployment, env.id, () => {
      const id = this.currentKey;
      return id === undefined ? undefined : keyOf(id);
    });
    // They are known by their places alone, so after an upgrade that adds or removes one, all start afresh.
    this.#restored = restored.length === assigners.length ? restored : [];
  }

  /** Everything after `step`, behind a guard if its failed calls are set aside. */
  outputOf(step: Step): { out: Emitter; guard: Guard | undefined } {
    const { kind } = step.node.spec;
    const shared = !['source', 'map', 'filter', 'mapAsync', 'watermarks'].includes(kind);
    const consumers = step.next.map((branch) => this.#consumer(branch));
    if (consumers.every(({ tag }) => tag !== undefined)) consumers.push(this.#deadEnd(step.node.name));
    const setbacks = kind === 'source' ? undefined : this.setbacksOf(step.node);
    // A guard makes the copy of a shared value.
    const outlets = new Outlets(consumers, shared && setbacks === undefined);
    const guard = setbacks && new Guard(outlets, shared, setbacks);
    return { out: guard ?? outlets, guard };
  }

  /** Undefined if a failure in `node` stops the job. */
  setbacksOf(node: Node, name: string = node.name): Setbacks | undefined {
    return setsAside(this.#env.deployment.plan, node) ? this.failures.of(name) : undefined;
  }

  /** What the function of `step` works with. */
  operatorEnv(step: Step): OperatorEnv {
    const { deployment, id, stats } = this.#env;
    const { name, spec } = step.node;
    const task = this.#contextOf(name);
    if ('hooks' in spec) this.#hooks.push({ name, hooks: spec.hooks, context: task });
    const { formerLateness } = this.#env.layout().stages[id.stage];
    let warnAt = -Infinity;
    const late = (unseen?: () => string): void => {
      stats.lateRecords++;
      if (unseen === undefined || deployment.clock.now() < warnAt) return;
      warnAt = deployment.clock.now() + LATE_WARNING_INTERVAL_MS;
      deployment.logger.warn(
        `${name} dropped a late record (${this.#env.place()}): ${unseen()}. ${this.#env.lateHint?.() ?? ''}`.trimEnd(),
        {
          stage: id.stage,
          partition: id.partition,
          lateRecords: stats.lateRecords,
        },
      );
    };
    return { task, clock: deployment.clock, ...this.outputOf(step), late, formerLateness };
  }

  deliveryOf(name: string, spec: DeliverySpec): DeliveryOperator {
    const { deployment, id, stats, stopping, signal, wake } = this.#env;
    const writer = deployment.writerFor?.(name) ?? spec.writer;
    this.delivery = new DeliveryOperator(
      { ...spec, writer },
      {
        task: this.#contextOf(name),
        clock: deployment.clock,
        stats,
        stopping,
        closed: signal,
        retries: deployment.impatient !== true,
        call: (fn) => callAsyncFrom(this.caller, fn),
        warn: (message) => deployment.logger.warn(message, { stage: id.stage, partition: id.partition }),
        wake,
      },
    );
    return kept(this.#asyncs as DeliveryOperator[], this.delivery);
  }

  /** The key that the record in hand was made for, though it may have been in `mapAsync` since. */
  get currentKey(): KeyId | undefined {
    if (this.#recalled === undefined) return this.#env.currentKey();
    return this.#recalled.key === undefined ? undefined : keyId(this.#recalled.key);
  }

  /** The stateless operator of `step`, with everything after it. */
  operator(step: Step): Output {
    const { name, spec } = step.node;
    switch (spec.kind) {
      case 'map':
      case 'filter':
      case 'flatMap': {
        const { out, guard } = this.outputOf(step);
        return new (guard ? GuardedFunctionOperator : FunctionOperator)(spec.kind, spec.fn, out);
      }
      case 'process': {
        const env = this.operatorEnv(step);
        return new ChainedHead(name, guardHead(new ProcessOperator(spec, env, undefined), env.guard), env.out);
      }
      case 'watermarks': {
        const { share, deployment } = this.#env;
        const inputIdle = (place: number): boolean =>
          this.#timeBefore(step.node)?.of(place).idle ?? share.input.isIdle(place);
        const env = {
          ...this.outputOf(step),
          share,
          inputIdle,
          warn: (message: string): void => deployment.logger.warn(message),
        };
        const operator = new AssignTimeOperator(name, spec.time, env, this.#restoredFor(step));
        this.#assignerAt.set(step.node, operator);
        return kept(this.#assigners, operator);
      }
      case 'mapAsync': {
        const { deployment, signal, wake } = this.#env;
        const { out, guard } = this.outputOf(step);
        const operator = new AsyncOperator(spec, out, {
          clock: deployment.clock,
          signal,
          guard,
          culprit: this.#culprit,
          recall: (culprit) => {
            this.#recalled = culprit;
            this.#env.share.current = this.#recalled?.from ?? 0;
          },
          call: (culprit, fn) => callAsyncFrom({ ...this.caller, key: () => (culprit as Culprit).key }, fn),
          wake,
        });
        this.#asyncs.unshift(operator);
        return operator;
      }
      case 'sink': {
        const { deployment, id, producer, stats } = this.#env;
        const topic = outputTopic(deployment, spec.output);
        const needs = { topic, partition: id.partition, producer, codecs: deployment.codecs, stats, timed: step.timed };
        return guardOutput(kept(this.sinks, new SinkOutput(spec, needs)), this.setbacksOf(step.node));
      }
      case 'print': {
        const prefix = spec.label === undefined ? '' : `${spec.label}> `;
        const record = (value: unknown): void => this.#env.deployment.print(prefix + toJson(value), spec.to);
        return guardOutput({ record, watermark() {}, status() {} }, this.setbacksOf(step.node));
      }
      default:
        throw new Error(`a ${spec.kind} operator can only start a stage`);
    }
  }

  async open(): Promise<void> {
    if (this.failures.used) await this.#env.deadLetters.open();
    for (const sink of this.sinks) await sink.open();
    for (const { name, hooks, context } of this.#hooks) {
      await this.#callHook(name, hooks.open?.bind(hooks, context));
      this.#opened++;
    }
  }

  /** Call once the input has said where it stands. Each assigner speaks after those that feed it. */
  announce(): void {
    for (const { times } of this.#assigners.toReversed()) times.announce();
  }

  get hasAssigned(): boolean {
    return this.#assigners.some(({ times }) => times.watermark > -Infinity);
  }

  async close(): Promise<void> {
    await this.delivery?.close();
    for (const { name, hooks, context } of this.#hooks.slice(0, this.#opened))
      await this.#callHook(name, hooks.close?.bind(hooks, context));
  }

  /** Undefined for a chain that is never blocked, which spares the hot loop a call. */
  get blocked(): (() => boolean) | undefined {
    return this.#asyncs.length === 0 ? undefined : () => this.#asyncs.some((operator) => operator.full);
  }

  /** True when no record is inside the chain. */
  get settled(): boolean {
    return this.#asyncs.every((operator) => operator.empty);
  }

  release(): void {
    for (const { times } of this.#assigners) times.review();
    for (const operator of this.#asyncs) callFrom(this.caller, () => operator.release());
  }

  /** Lets timestamp assigners go idle. Returns whether that changed anything, and when to call again. */
  rest(): { changed: boolean; deadline: number } {
    if (this.#assigners.length === 0 || !this.settled) return { changed: false, deadline: Infinity };
    const changes = (): number => this.#assigners.reduce((sum, { times }) => sum + times.changes, 0);
    const before = changes();
    const now = this.#env.deployment.clock.now();
    this.#env.share.settle();
    const deadline = Math.min(...this.#assigners.toReversed().map((assigner) => assigner.rest(now)));
    return { changed: changes() !== before, deadline };
  }

  snapshot(): TimesState[] {
    return this.#assigners.map(({ times }) => times.snapshot(this.#env.stage.source !== undefined));
  }

  #contextOf(operator: string): TaskContext {
    const { deployment, id, partitions } = this.#env;
    return { job: deployment.plan.job, stage: id.stage, operator, partition: id.partition, partitions: partitions() };
  }

  async #callHook(operator: string, hook: (() => unknown) | undefined): Promise<void> {
    try {
      if (hook !== undefined) await callAsyncFrom({ ...this.caller, key: () => undefined }, hook);
    } catch (error) {
      throw blameForGood(operator, error);
    }
  }

  /** That of the nearest assigner before `node` in the chain. */
  #timeBefore({ inputs }: Node): PartitionTimes | undefined {
    const from = inputs.length === 1 ? inputs[0].from : undefined;
    return from && (this.#assignerAt.get(from)?.times ?? this.#timeBefore(from));
  }

  /** No further than its own edges have got, in case an upgrade has made two assigners change places. */
  #restoredFor(step: Step): TimesState | undefined {
    const saved = this.#restored[this.#assigners.length];
    const edgesAfter = (after: Step): EdgeOutput[] =>
      after.next.flatMap((branch) => {
        if ('edge' in branch) return this.#outbox.output(branch.edge);
        return branch.step.node.spec.kind === 'watermarks' ? [] : edgesAfter(branch.step);
      });
    const edges = edgesAfter(step);
    const old = edges.filter(({ isNew }) => !isNew);
    if (edges.length > 0 && old.length === 0) return undefined;
    const watermark = Math.min(...old.map(({ time }) => time));
    if (saved === undefined || saved.watermark <= watermark) return saved;
    return {
      ...saved,
      watermark,
      partitions: saved.partitions?.map((each) => ({ ...each, watermark: Math.min(each.watermark, watermark) })),
    };
  }

  readonly #culprit = (): Culprit => this.#recalled ?? this.#env.culprit();

  #consumer(branch: Branch): Consumer {
    if ('step' in branch)
      return { tag: branch.tag, output: this.operator(branch.step), keepsValue: !isTerminal(branch.step.node) };
    const { edge, tag } = branch;
    const receiver = this.#env.deployment.plan.stages.find(({ name }) => name === edge.to) as Stage;
    const setbacks = this.setbacksOf(receiver.root.node, nameOfEdge(edge));
    return { tag, output: guardOutput(this.#outbox.output(edge), setbacks), keepsValue: false };
  }

  /** A step may be there for its side outputs or side effects alone, so only a value that it emits shows a mistake. */
  #deadEnd(name: string): Consumer {
    let warned = false;
    const record = (value: unknown): void => {
      if (warned || value === undefined) return;
      warned = true;
      this.#env.deployment.logger.warn(`What ${name} emits goes nowhere. End its stream with .sink(name) or .print().`);
    };
    return { tag: undefined, output: { record, watermark() {}, status() {} }, keepsValue: false };
  }
}

function kept<T>(list: T[], item: T): T {
  list.push(item);
  return item;
}

function isTerminal({ spec }: Node): boolean {
  return spec.kind === 'sink' || spec.kind === 'print';
}
