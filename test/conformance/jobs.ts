/** Builds each kind of case from the public API alone. README.md says what each must do. */
import {
  aggregatingState,
  continuousTrigger,
  countEvictor,
  countTrigger,
  defineJob,
  deltaEvictor,
  listState,
  mapState,
  purgingTrigger,
  reducingState,
  session,
  sideOutput,
  sliding,
  timeEvictor,
  tumbling,
  valueState,
} from 'headrace';

/** Infinite times as the cases write them. */
export const shown = (time) => (time === Infinity ? '+inf' : time === -Infinity ? '-inf' : (time ?? null));

const byKey = (record) => record.key;
const smallerKey = (a, b) => [a.key, b.key].sort()[0];
const digitsOf = (a, b) => (a * 10 + b) % 1_000_000;
const digits = (a, b) => ({ key: smallerKey(a, b), value: digitsOf(a.value, b.value) });
const sum = (a, b) => ({ key: smallerKey(a, b), value: a.value + b.value });
const fraction = (valueIn) => ({
  create: () => [0, 0],
  add: ([total, n], item) => [total + valueIn(item), n + 1],
  merge: (a, b) => [a[0] + b[0], a[1] + b[1]],
  getResult: ([total, n]) => `${total}/${n}`,
});
const plain = ({ key, value }) => ({ key, value });
const clocks = (ctx) => ({
  timestamp: shown(ctx.timestamp),
  watermark: shown(ctx.timers.currentWatermark()),
  clock: ctx.timers.currentProcessingTime(),
});
const next = (counter) => {
  counter.update((counter.value() ?? 0) + 1);
  return counter.value();
};
const valuesOf = (records, assigner) => {
  const values = records.map(({ value }) => value);
  return assigner.type === 'session' ? values.sort((a, b) => a - b) : values;
};

function assignerOf({ type, time, size, slide, offset, gap, step }) {
  if (type === 'session') return session(step ? ({ value }) => gap + step * (value % 3) : gap, { timeDomain: time });
  return type === 'tumbling'
    ? tumbling(size, { timeDomain: time, offset })
    : sliding(size, slide, { timeDomain: time, offset });
}

const TRIGGERS = {
  count: ({ count }) => countTrigger(count),
  purgingCount: ({ count }) => purgingTrigger(countTrigger(count)),
  continuous: ({ interval }) => continuousTrigger(interval),
};

const EVICTORS = {
  count: countEvictor,
  time: timeEvictor,
  delta: (size, options) => deltaEvictor(size, (record, last) => Math.abs(record.value - last.value), options),
};

function windowsOf(op, records) {
  const { assigner, keyed } = op;
  if (assigner.type === 'count') {
    return keyed
      ? records.keyBy(byKey).countWindow(assigner.size, assigner.slide)
      : records.countWindowAll(assigner.size, assigner.slide);
  }
  const options = {
    allowedLateness: op.allowedLateness,
    late: op.lateOutput ? sideOutput('late') : undefined,
    trigger: op.trigger && TRIGGERS[op.trigger.type](op.trigger),
    evictor: op.evictor && EVICTORS[op.evictor.type](op.evictor.size, { after: op.evictor.after }),
  };
  return keyed
    ? records.keyBy(byKey).window(assignerOf(assigner), options)
    : records.windowAll(assignerOf(assigner), options);
}

function window(op, [input]) {
  const windows = windowsOf(op, input.map(plain));
  const reduce = op.assigner.type === 'session' ? sum : digits;
  const report = (values) => ({
    state: { seq: valueState() },
    ...(op.firing && { windowState: { firing: valueState() } }),
    process: (contents, ctx) =>
      ctx.collect({
        values: values(contents),
        ...(op.keyed && { key: ctx.key, watermark: shown(ctx.timers.currentWatermark()) }),
        ...(op.assigner.type !== 'count' && ctx.window),
        ...(op.seq && { seq: next(ctx.state.seq) }),
        ...(op.firing && { firing: next(ctx.windowState.firing) }),
      }),
  });
  const reportValues = report((records) => valuesOf(records, op.assigner));
  if (op.function === 'process') return windows.process('op', reportValues);
  if (op.function === 'aggregate')
    return windows.aggregate(
      'op',
      fraction(({ value }) => value),
      report((results) => results),
    );
  return windows.reduce('op', reduce, op.function === 'reduceProcess' ? reportValues : undefined);
}

const side = sideOutput('side');
const TIMER_CALLS = {
  register: { event: 'registerEventTimeTimer', processing: 'registerProcessingTimeTimer' },
  delete: { event: 'deleteEventTimeTimer', processing: 'deleteProcessingTimeTimer' },
};

/** The function of keyedProcess, which coProcess and broadcast build on. */
function timerProgram(extras = (_ctx) => ({})) {
  const call = (on, actions, ctx, more) => {
    const seq = next(ctx.state.seq);
    for (const action of actions ?? []) {
      if (action.op === 'register') ctx.state.plans.put([action.domain, action.time], action.then ?? []);
      if (action.op === 'side') ctx.output(side, { key: ctx.key, seq });
      else ctx.timers[TIMER_CALLS[action.op][action.domain]](action.time);
    }
    ctx.collect({ on, key: ctx.key, seq, ...clocks(ctx), ...more, ...extras(ctx) });
  };
  const onInput = (on) => (record, ctx) => call(on, record.actions, ctx, { value: record.value });
  return {
    sideOutputs: [side],
    state: { seq: valueState(), plans: mapState(), total: valueState() },
    processElement: onInput('input0'),
    processElement1: onInput('input0'),
    processElement2: onInput('input1'),
    onTimer: (time, ctx) => call(ctx.timeDomain, ctx.state.plans.get([ctx.timeDomain, time]), ctx, {}),
  };
}

function stateProgram({ ttl }, [input]) {
  const options = ttl ? { ttl: ttl.millis, renewOnRead: ttl.update === 'OnReadAndWrite' } : {};
  const state = {
    value: valueState(options),
    list: listState(options),
    map: mapState(options),
    reducing: reducingState(digitsOf, options),
    aggregating: aggregatingState(fraction(Number), options),
  };
  const read = {
    get: (handle, action) => (action.state === 'value' ? handle.value() : handle.get(action.mapKey)) ?? null,
    contains: (handle, action) => handle.contains(action.mapKey),
    entries: (handle) => Object.fromEntries(handle.entries()),
    isEmpty: (handle) => handle.isEmpty(),
  };
  const argumentsOf = ({ mapKey, entries, values, value }) =>
    [mapKey, entries && Object.entries(entries), values, value].filter((part) => part !== undefined);
  return input.keyBy(byKey).process('op', {
    state,
    processElement({ key, actions }, ctx) {
      const reads = [];
      for (const action of actions ?? []) {
        const handle = ctx.state[action.state];
        if (read[action.op]) reads.push(read[action.op](handle, action));
        else handle[action.op](...argumentsOf(action));
      }
      if (reads.length > 0) ctx.collect({ key, reads });
    },
  });
}

function intervalJoin(op, [left, right]) {
  const { lowerExclusive, upperExclusive } = op;
  const late = (name) => (op[`${name}Output`] ? sideOutput(name) : undefined);
  return left
    .map(plain)
    .keyBy(byKey)
    .intervalJoin(right.map(plain).keyBy(byKey))
    .between(op.lower, op.upper, {
      lowerExclusive,
      upperExclusive,
      leftLate: late('leftLate'),
      rightLate: late('rightLate'),
    })
    .process('op', {
      processElement(l, r, { key, leftTimestamp, rightTimestamp, timestamp, collect }) {
        collect({ key, left: l.value, right: r.value, leftTimestamp, rightTimestamp, timestamp });
      },
    });
}

const windowed = (op, streams) =>
  streams.where(byKey).equalTo(byKey).window(assignerOf(op.assigner), { allowedLateness: op.allowedLateness });

function broadcast({ keyed }, [data, control]) {
  const rules = control.broadcast({ rules: mapState() });
  const rulesOf = (ctx) => Object.fromEntries(ctx.broadcastState.rules);
  const processBroadcastElement = (record, ctx) => {
    for (const { op } of record.actions ?? []) {
      if (op === 'put') ctx.broadcastState.rules.put(record.key, record.value);
      else if (op === 'remove') ctx.broadcastState.rules.remove(record.key);
      else if (op === 'clear') ctx.broadcastState.rules.clear();
      else {
        ctx.applyToKeyedState('total', (key, total) => {
          ctx.collect({ on: op, key, total: total.value() });
          if (op === 'drain') total.clear();
        });
      }
    }
    ctx.collect({ on: 'input1', ...clocks(ctx), rules: rulesOf(ctx) });
  };
  if (!keyed) {
    const processElement = (record, ctx) =>
      ctx.collect({ on: 'input0', ...plain(record), ...clocks(ctx), rules: rulesOf(ctx) });
    return data.connect(rules).process('op', { processElement, processBroadcastElement });
  }
  const program = timerProgram((ctx) => ({ total: ctx.state.total.value() ?? null, rules: rulesOf(ctx) }));
  const processElement = (record, ctx) => {
    ctx.state.total.update((ctx.state.total.value() ?? 0) + record.value);
    program.processElement(record, ctx);
  };
  return data
    .keyBy(byKey)
    .connect(rules)
    .process('op', { ...program, processElement, processBroadcastElement });
}

const KINDS = {
  window: [1, window],
  evictingWindow: [1, window],
  dynamicSession: [1, window],
  state: [1, stateProgram],
  keyedProcess: [1, (_, [input]) => input.keyBy(byKey).process('op', timerProgram())],
  coProcess: [2, (_, [first, second]) => first.connect(second).keyBy(byKey, byKey).process('op', timerProgram())],
  intervalJoin: [2, intervalJoin],
  windowJoin: [
    2,
    (op, [left, right]) =>
      windowed(op, left.join(right)).apply('op', (l, r, { key }) => ({ key, left: l.value, right: r.value })),
  ],
  coGroup: [
    2,
    (op, [left, right]) =>
      windowed(op, left.coGroup(right)).apply('op', (l, r, { key }) => ({
        key,
        left: valuesOf(l, op.assigner),
        right: valuesOf(r, op.assigner),
      })),
  ],
  broadcast: [2, broadcast],
  union: [
    undefined,
    (_, [first, ...others]) =>
      first.union(...others).process('op', {
        processElement: (record, ctx) =>
          ctx.collect({ ...plain(record), watermark: shown(ctx.timers.currentWatermark()) }),
      }),
  ],
};

/**
 * The job, whose output `main` gives each value with the watermark that went before it, and the names of its side
 * outputs.
 */
export function jobFor(op) {
  const [inputs = op.inputs, build] = KINDS[op.kind];
  const job = defineJob('case', (builder) => {
    const sources = Array.from({ length: inputs }, (_, n) =>
      builder.source(`input${n}`, { timestamp: (record) => record.timestamp, loadFirst: false }),
    );
    build(op, sources)
      .process('probe', {
        processElement: (value, ctx) => ctx.collect({ value, after: ctx.timers.currentWatermark() }),
      })
      .sink('main');
  });
  const timers = ['keyedProcess', 'coProcess'].includes(op.kind) || (op.kind === 'broadcast' && op.keyed);
  const sides = { late: op.lateOutput, leftLate: op.leftLateOutput, rightLate: op.rightLateOutput, side: timers };
  return { job, sideOutputs: Object.keys(sides).filter((name) => sides[name]) };
}
