/**
 * Tells the jobs that read a task's outputs where event time stands. A reader takes the lowest of all tasks' marks, so an
 * idle task marks the time of the others. It does that only while it runs and is caught up, so one that stops holds time.
 */
import type { Destination } from '../../ports/log.js';
import { idOf } from '../layout/layout.js';
import { hasMarks, MARK_VERSION, markTopicOf, type TimeMark, timedWriters } from '../layout/time-marks.js';
import type { Input } from './input.js';
import { nextBeat } from './pace.js';
import type { TaskReport } from './report.js';
import type { SinkOutput } from './sink.js';
import type { TaskEnv } from './task-env.js';

/** How often an idle task looks at the others' reports. */
const LOOK_MS = 1000;

type MarkNeeds = Pick<
  TaskEnv,
  'deployment' | 'id' | 'producer' | 'life' | 'notice' | 'layout' | 'partitions' | 'reports'
>;

interface Marked {
  readonly topic: string;
  readonly sinks: readonly SinkOutput[];
  readonly writers: readonly string[];
  readonly destination: Destination;
  written: number;
}

export class MarkWriter {
  readonly #needs: MarkNeeds;
  readonly #sinks: readonly SinkOutput[];
  readonly #input: () => Pick<Input, 'caughtUp' | 'untimed'>;
  readonly #outputs: Marked[] = [];
  #writtenAt = -Infinity;

  constructor(needs: MarkNeeds, sinks: readonly SinkOutput[], input: () => Pick<Input, 'caughtUp' | 'untimed'>) {
    this.#needs = needs;
    this.#sinks = sinks;
    this.#input = input;
  }

  async open(): Promise<void> {
    const { deployment, producer } = this.#needs;
    const opened = [...(deployment.local ? [] : timedWriters(deployment))].map(async ([topic, writers]) => {
      const sinks = this.#sinks.filter(({ timedTopic }) => timedTopic === topic);
      if (sinks.length === 0 || !(await hasMarks(deployment, topic))) return [];
      const [destination] = await producer.open(markTopicOf(topic));
      return { topic, sinks, writers, destination, written: -Infinity };
    });
    this.#outputs.push(...(await Promise.all(opened)).flat());
  }

  /** Marks go with one commit each second at most, and with one more when time has stopped moving. */
  get dueAt(): number {
    const isNew = this.#outputs.some((output) => this.#markOf(output) > output.written);
    return isNew ? nextBeat(this.#writtenAt, this.#needs.deployment.tuning.groupOffsetMs) : Infinity;
  }

  get lookAt(): number {
    return this.#outputs.some((output) => this.#timeOf(output).idle)
      ? nextBeat(this.#needs.deployment.clock.now(), LOOK_MS)
      : Infinity;
  }

  times(): TaskReport['outputTimes'] {
    return Object.fromEntries(this.#outputs.map((output) => [output.topic, this.#timeOf(output)]));
  }

  /** Call as a commit begins. `last` says that no other may follow. */
  write(last: boolean): void {
    const { deployment, id, layout, partitions } = this.#needs;
    const now = deployment.clock.now();
    if (now < this.dueAt && !last) return;
    const { instance, began = 0, epoch = 0 } = layout();
    for (const output of this.#outputs) {
      const watermark = this.#markOf(output);
      if (watermark <= output.written) continue;
      const [stage, writers] = [idOf(layout(), id.stage), output.writers.map((name) => idOf(layout(), name))];
      const mark: TimeMark = {
        version: MARK_VERSION,
        instance,
        began,
        epoch,
        writers,
        ...id,
        stage,
        tasks: partitions(),
        watermark: String(watermark),
      };
      output.destination.append(`${instance}/${stage}/${id.partition}`, JSON.stringify(mark), Number.NaN);
      output.written = watermark;
      this.#writtenAt = now;
    }
  }

  #timeOf({ sinks }: Marked): { time: number; idle: boolean } {
    const { life, notice, id } = this.#needs;
    if (life.finish === 'ended') return { time: Infinity, idle: false };
    // A task that is sent no records assigns no time.
    const unfed = id.partition >= (notice.fed ?? Infinity);
    const active = sinks.filter(({ idle, time }) => !idle && !(unfed && time === -Infinity));
    const idle = active.length === 0 || this.#input().untimed;
    return { time: Math.min(...(idle ? sinks : active).map(({ time }) => time)), idle };
  }

  #markOf(output: Marked): number {
    const { life, reports } = this.#needs;
    if (life.finish === 'retired') return -Infinity;
    const { time, idle } = this.#timeOf(output);
    if (!idle || life.phase !== 'running' || !this.#input().caughtUp) return time;
    const others = [...reports()]
      .flatMap(({ outputTimes }) => outputTimes?.[output.topic] ?? [])
      .filter((other) => other.time < Infinity);
    const active = others.filter((other) => !other.idle).map((other) => other.time);
    return Math.max(time, active.length > 0 ? Math.min(...active) : Math.max(...others.map((other) => other.time)));
  }
}
