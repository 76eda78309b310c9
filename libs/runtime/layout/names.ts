/** Every name that a job uses in Kafka and Redis. All start with the app's name, so one ACL prefix covers them. */
import { randomBytes } from 'node:crypto';
import type { Site } from './site.js';

/** One task of one generation of a stage. */
export interface TaskId {
  readonly stage: string;
  readonly generation: number;
  readonly partition: number;
}

export function sourceTopic(site: Pick<Site, 'topics'>, source: string): string {
  return site.topics.get(source) ?? source;
}

export function outputTopic(site: Pick<Site, 'app' | 'topics'>, output: string): string {
  return site.topics.get(output) ?? `${site.app}.${output}`;
}

export function layoutTopic(app: string): string {
  return `${app}.headrace.layout`;
}

export function labelOf(generation: number, revision?: number): string {
  return revision === undefined ? String(generation) : `${generation}-${revision}`;
}

/** `id` is the stage's, and `label` its generation's. */
export function stageTopic(app: string, id: string, label: string | number, kind: 'frames' | 'changelog'): string {
  return `${app}.headrace.${id}.${label}.${kind}`;
}

export function groupOf(app: string, stage: string): string {
  return `${app}.${stage}`;
}

export function workerId(app: string, unique: string): string {
  return `${app}.headrace.worker-${unique}`;
}

/** The id of a command that writes state while it holds a cut. */
export function copierId(app: string): string {
  return `${app}.headrace.copier`;
}

/** The id of whoever writes a task that no worker has yet claimed: a rescale, a worker of 0.1.0, or a local run. */
export function transactionalId(app: string, task: TaskId): string {
  return `${app}.headrace.${task.stage}.${task.generation}.${task.partition}`;
}

export function taskKey({ stage, generation, partition }: TaskId): string {
  return `${stage}:${generation}:${partition}`;
}

export function storeName(app: string, instance: string, part: string): string {
  return `${app}:${instance}:${part}`;
}

/** It has no instance, since a worker can fail before it has read the layout. */
export function errorsName(app: string): string {
  return `${app}:errors`;
}

export function randomId(): string {
  return randomBytes(6).toString('hex');
}
