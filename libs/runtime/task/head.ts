import type { IntervalJoinSpec, ProcessSpec, WindowSpec } from '../../api/specs.js';
import { BroadcastProcessOperator } from '../../operators/broadcast-process.js';
import { guardHead } from '../../operators/guard.js';
import { IntervalJoinOperator } from '../../operators/interval-join.js';
import { LookupAsOfOperator } from '../../operators/lookup-as-of.js';
import type { Head, OperatorEnv } from '../../operators/operator.js';
import { OrderedProcessOperator } from '../../operators/ordered-process.js';
import { ProcessOperator } from '../../operators/process.js';
import { headOf } from '../../operators/stateless.js';
import { SessionOperator } from '../../operators/window/session-operator.js';
import { SlicedWindowOperator } from '../../operators/window/sliced-window-operator.js';
import { WindowOperator } from '../../operators/window/window-operator.js';
import type { Stage } from '../../plan/plan.js';
import { isSliced } from '../../plan/plan.js';
import type { KeyState } from '../../state/key-state.js';
import type { KeyedState } from '../../state/keyed-state.js';
import type { KeyLetter } from '../../state/row.js';
import type { Chain } from './chain.js';

/** The letter of a stage's key rows, or undefined if it keeps no keyed state. */
export function keyLetterOf({ root }: Stage): KeyLetter | undefined {
  const { spec } = root.node;
  if (spec.kind === 'process' && spec.keyed) return spec.broadcastState ? 'K' : 'k';
  return spec.kind === 'window' || spec.kind === 'intervalJoin' ? 'k' : undefined;
}

/** Builds the first operator of a stage that reads frames, and with it the whole chain. */
export function buildHead({ root }: Stage, chain: Chain, keyed: KeyedState | undefined, broadcast: KeyState): Head {
  const { spec } = root.node;
  if (spec.kind === 'sinkTo') return chain.deliveryOf(root.node.name, spec);
  if (spec.kind !== 'window' && spec.kind !== 'intervalJoin' && spec.kind !== 'process')
    return headOf(chain.operator(root));
  const env = chain.operatorEnv(root);
  if (env.guard !== undefined) Object.assign(env.guard, { keyed, broadcast });
  return guardHead(operatorOf(spec, env, keyed, broadcast), env.guard);
}

function operatorOf(
  spec: WindowSpec | IntervalJoinSpec | ProcessSpec,
  env: OperatorEnv,
  keyed: KeyedState | undefined,
  broadcast: KeyState,
): Head {
  if (spec.kind === 'window' && spec.assigner.kind === 'session' && spec.assigner.time === 'event' && !spec.trigger)
    return new SessionOperator(spec, env, keyed as KeyedState);
  if (spec.kind === 'window')
    return new (isSliced(spec) ? SlicedWindowOperator : WindowOperator)(spec, env, keyed as KeyedState);
  if (spec.kind === 'intervalJoin') return new IntervalJoinOperator(spec, env, keyed as KeyedState);
  if (spec.broadcastState) return new BroadcastProcessOperator(spec, env, keyed, broadcast);
  if (spec.history !== undefined) return new LookupAsOfOperator(spec, env, keyed as KeyedState);
  return spec.ordered
    ? new OrderedProcessOperator(spec, env, keyed as KeyedState)
    : new ProcessOperator(spec, env, keyed);
}
