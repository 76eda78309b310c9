/** Turns the six process functions into one kind of operator. */
import { JobError } from '../errors/job-error.js';
import { checkFunction, checkName, refuse } from './checks.js';
import type { RichFunction } from './functions.js';
import type { Flow } from './graph.js';
import type { Handler, ProcessSpec } from './specs.js';
import { type StateDescriptors, type StateSpecs, stateSpecs } from './state.js';

interface AnyProcessFunction extends RichFunction<unknown> {
  readonly state?: StateDescriptors;
  readonly onTimer?: unknown;
  readonly ordered?: boolean;
  readonly late?: { readonly name: string };
}

export const ONE_INPUT: readonly string[] = ['processElement'];
export const TWO_INPUTS: readonly string[] = ['processElement1', 'processElement2'];
const BROADCAST_INPUTS: readonly string[] = ['processElement', 'processBroadcastElement'];

export function addProcess(
  flow: Flow,
  name: string,
  fn: AnyProcessFunction,
  methods: readonly string[] | StateSpecs,
): Flow {
  checkName('a process function, which comes first,', name);
  const broadcastState = Array.isArray(methods) ? undefined : (methods as StateSpecs);
  const handlers = (Array.isArray(methods) ? methods : BROADCAST_INPUTS).map((hook) => method(name, fn, hook));
  const keyed = flow.links[0].route.kind === 'key';
  for (const part of ['state', 'onTimer', 'ordered'] as const) {
    if (!keyed && fn[part] !== undefined)
      throw new JobError(`${name} has ${part}, which needs a keyed stream. Call keyBy first.`);
  }
  const misspelt = Object.keys(fn).find((key) => key !== 'onTimer' && /^on_?timers?$/i.test(key));
  if (misspelt !== undefined) throw new JobError(`${name} has ${misspelt}, which is never called. Name it onTimer.`);
  if (fn.ordered && broadcastState)
    throw new JobError(`${name} cannot be ordered, because one of its inputs is broadcast.`);
  if (fn.late && !fn.ordered) throw new JobError(`${name} has a late output, which only an ordered function uses.`);
  const spec: ProcessSpec = {
    kind: 'process',
    keyed,
    hooks: fn,
    handlers,
    onTimer: fn.onTimer === undefined ? undefined : method(name, fn, 'onTimer'),
    state: stateSpecs(name, fn.state),
    broadcastState,
    ordered: fn.ordered,
    late: tagName(fn.late),
  };
  return flow.operator(name, spec, [...declaredTags(fn), spec.late]);
}

/** A hook of the user's function, bound so that `this` is the function. */
export function method(operator: string, fn: object, name: string): Handler {
  if (typeof fn !== 'object' || fn === null) refuse(`The function of ${operator}`, `an object with ${name}()`, fn);
  return checkFunction(`${name} of ${operator}`, (fn as Record<string, Handler>)[name]).bind(fn);
}

export function declaredTags(fn: RichFunction<unknown>): (string | undefined)[] {
  return (fn.sideOutputs ?? []).map(tagName);
}

export function tagName(tag: { readonly name: string } | undefined): string | undefined {
  if (tag === undefined) return undefined;
  return typeof tag?.name === 'string' ? tag.name : refuse('A side output', 'made by sideOutput()', tag);
}
