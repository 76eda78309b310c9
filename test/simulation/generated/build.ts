/**
 * Turns a case into a job, through the public API alone. Every stream also goes to an output of its own name, so that
 * each step can be checked against what really reached it. A record is `{ id, key, ts, n }` and perhaps a note.
 */

import * as h from 'headrace';
import { addExtras, detour, nameIn, partsOf } from './editions.js';
import { addDelivery } from './outside.js';
import { isPoison, mayThrow, poisoned } from './poison.js';
import { addTables } from './tables.js';
import { endsOf } from './window-model.js';

export const FAR_FUTURE = 1e12;
const plain = ({ id, key, ts, n }) => ({ id, key, ts, n });
const passed = (name, record, note) => ({ ...plain(record), id: `${name}:${record.id}`, ...note });
const ids = (records) => records.map(({ id }) => id);

const guarded = ({ poison }, stream) => (poison ? stream.onError('dead-letter') : stream);

const ttlOf = ({ ttl, inEventTime }) => ({ ttl, timeDomain: ttl && inEventTime ? 'event' : undefined });

function assignerOf({ size, slide, offset, gap, processing, own }) {
  const timeDomain = processing ? 'processing' : 'event';
  if (gap !== undefined) return h.session(own ? () => gap : gap, { timeDomain });
  if (own === 'calendar') return h.calendar('hour', { zone: 'Asia/Kolkata' });
  if (own)
    return h.customWindows(
      (_, time) => endsOf({ size, slide, offset }, time).map((end) => ({ start: end - size, end })),
      { timeDomain },
    );
  return size === slide ? h.tumbling(size, { offset, timeDomain }) : h.sliding(size, slide, { offset, timeDomain });
}

function windowOptions({ name, window, trigger, evictor }) {
  const own = { trigger: trigger && h.continuousTrigger(2000), evictor: evictor && h.countEvictor(1000) };
  return window.processing
    ? { ...own }
    : { ...own, allowedLateness: window.lateness, late: h.sideOutput(`${name}-late`) };
}

/** `of` lists the window's records, or counts them. */
export function windowResult(name, of, { key = 'all', window }) {
  const n = of.length ?? of;
  const { start, end } = window;
  return { id: `${name}:${key}:${start}:${end}:${n}`, key, ts: end - 1, n: n % 6, start, end, of };
}

/** It keeps the first value that it is given, and changes it. */
const gathering = {
  create: () => null,
  add(first, record) {
    if (first === null) return Object.assign(record, { ids: [record.id] });
    first.ids.push(record.id);
    return first;
  },
  merge: (a, b) => ({ ids: [...a.ids, ...b.ids] }),
  getResult: (first) => first.ids,
};

/** An object that gains properties with each record. */
const dictionary = {
  create: () => ({}),
  add(names, { id }) {
    for (let n = 0; n < 8; n++) names[`${id}#${n}`] = n;
    return names;
  },
  merge: (a, b) => Object.assign(a, b),
  getResult: (names) => Object.keys(names).flatMap((name) => (name.endsWith('#0') ? name.slice(0, -2) : [])),
};

function finishWindow(windows, step) {
  const { name, fn, orderFree = fn === 'orderFree' } = step;
  const finish = (of, info) => windowResult(name, of, info);
  const listed = (records, info) => finish(ids(records), info);
  const joined = (a, b) => ({ ...a, ids: [...(a.ids ?? [a.id]), ...(b.ids ?? [b.id])] });
  if (fn === 'process')
    return windows.process(name, {
      process(records, ctx) {
        ctx.collect(listed(records, ctx));
        mayThrow(step, 'firing', ...records);
      },
    });
  if (fn === 'reduce') return windows.reduce(name, joined, (all, info) => finish(all.ids ?? [all.id], info));
  if (fn === 'topN') return windows.topN(name, 10_000, (a, b) => a.n - b.n, listed);
  if (step.combined)
    return windows.aggregate(
      name,
      h.combine({ ids: h.countDistinct(({ id }) => id), n: h.sum(({ n }) => n) }),
      (all, info) => finish(all.ids, info),
    );
  const aggregate = { count: h.count(), dictionary }[fn] ?? { ...gathering, orderFree };
  return windows.aggregate(name, { ...aggregate, add: poisoned(step, aggregate.add, 1) }, finish);
}

function counted(windows, name) {
  return windows.process(name, {
    process: (records, ctx) => ctx.collect(passed(name, records.at(-1), { of: ids(records) })),
  });
}

function sideBySide(step) {
  const processElement = poisoned(step, (record, ctx) => ctx.collect(passed(step.name, record)));
  return { processElement1: processElement, processElement2: processElement };
}

/** Each takes the step, its one or two sides, the same keyed, and the surroundings. */
const STEPS = {
  // A function may return an object that it keeps, so nothing may change it.
  map: (step, [stream]) => stream.map(poisoned(step, (record) => Object.freeze(passed(step.name, record)))),
  filter: ({ name }, [stream]) => stream.filter(({ n }) => n !== 0).map((record) => passed(name, record)),
  flatMap: (step, [stream]) =>
    stream.flatMap(function* (record) {
      for (const part of ['a', 'b'].slice(0, record.n % 3)) yield passed(step.name + part, record);
      mayThrow(step, 'call', record);
    }),
  mapAsync(step, [stream], _keyed, { delay }) {
    const finish = poisoned(step, (record) => passed(step.name, record));
    return stream.mapAsync((record) => delay(record.n * 7).then(() => finish(record)), {
      concurrency: step.concurrency,
    });
  },
  split(step, [stream]) {
    const { name } = step;
    const odd = h.sideOutput(`${name}-odd`);
    const even = stream.process(name, {
      sideOutputs: [odd],
      processElement: poisoned(step, (record, ctx) =>
        record.n % 2 ? ctx.output(odd, passed(name, record)) : ctx.collect(record.id),
      ),
    });
    guarded(step, even).sink(`${name}-even`);
    return even.getSideOutput(odd);
  },
  assign: ({ name, outOfOrderness, idleAfter }, [stream]) =>
    stream
      .assignTimestampsAndWatermarks({ timestamp: ({ ts }) => ts, outOfOrderness, idleAfter })
      .map((record) => passed(name, record)),
  reduce: (step, _sides, [keyed]) =>
    guarded(
      step,
      keyed.reduce(step.name, (sofar, record) => ({ ...plain(record), total: (sofar.total ?? 1) + 1 })),
    ).map((record) => passed(step.name, record, { seen: record.total ?? 1 })),
  tally(step, _sides, [keyed]) {
    const { name, blob, version = 1, edition } = step;
    const [countName, formerly] = edition.stateRenamed ? ['total', 'count'] : ['count', 'total'];
    const stored = (count) => (version === 1 ? count : `${count}`);
    return keyed.process(name, {
      state: {
        [countName]: h.valueState({ ...ttlOf(step), version, migrate: String, formerly }),
        byId: h.mapState(ttlOf(step)),
        sum: h.aggregatingState(h.count()),
        ...(!edition.stateRemoved && { blob: h.valueState() }),
        ...(version > 1 && { added: h.listState() }),
      },
      processElement: poisoned(step, (record, ctx) => {
        const { [countName]: count, byId, sum } = ctx.state;
        const seen = Number(count.value() ?? 0) + 1;
        const agrees = byId.isEmpty() === (seen === 1) && (sum.get() ?? 0) === seen - 1;
        count.update(stored(seen));
        byId.put(record.id, true);
        sum.add(record);
        if (blob > 0) ctx.state.blob?.update(record.id.padEnd(blob));
        ctx.collect(passed(name, record, { seen: agrees ? seen : 0 }));
      }),
    });
  },
  match(step, _sides, [keyed]) {
    const { name, timer } = step;
    return keyed.process(name, {
      state: { first: h.valueState(ttlOf(step)) },
      processElement: poisoned(step, (record, ctx) => {
        const first = ctx.state.first.value();
        if (first === undefined) ctx.state.first.update(record.id);
        else ctx.state.first.clear();
        if (timer && first === undefined) ctx.timers.registerEventTimeTimer(FAR_FUTURE);
        else ctx.timers.deleteEventTimeTimer(FAR_FUTURE);
        ctx.collect(passed(name, record, { first }));
      }),
    });
  },
  delay(step, _sides, [keyed]) {
    const { name, ms, processing } = step;
    return keyed.process(name, {
      state: { waiting: h.mapState() },
      sideOutputs: [h.sideOutput(`${name}-after-end`)],
      processElement: poisoned(step, (record, { state, timers }) => {
        const due = ms + (processing ? timers.currentProcessingTime() : record.ts);
        state.waiting.put(due, [...(state.waiting.get(due) ?? []), plain(record)]);
        if (processing) timers.registerProcessingTimeTimer(due);
        else timers.registerEventTimeTimer(due);
        if (step.poison === 'timer' && isPoison(record))
          timers.registerEventTimeTimer(Math.min(record.ts, FAR_FUTURE) - 0.25);
      }),
      onTimer(time, ctx) {
        if (time % 0.5 !== 0 && Number.isFinite(time)) wreck(name, ctx);
        const due = ctx.state.waiting.get(time);
        ctx.state.waiting.remove(time);
        if (due === undefined) ctx.output(h.sideOutput(`${name}-after-end`), time);
        for (const record of due ?? []) ctx.collect(passed(name, record, { ts: Math.floor(record.ts + ms) }));
        // Once the input has ended, such a timer is ignored.
        if (ctx.timers.currentWatermark() === Infinity) ctx.timers.registerProcessingTimeTimer(FAR_FUTURE);
      },
    });
  },
  ordered(step, _sides, [keyed, other]) {
    const { name, padding } = step;
    const processElement = poisoned(step, (record, ctx) => {
      ctx.state.before.add(record.id.padEnd(padding));
      ctx.collect(passed(name, record, { seen: ctx.state.before.get().length }));
      // The record is the function's own by now.
      record.done = () => {};
    });
    const fn = { ordered: true, late: h.sideOutput(`${name}-late`), state: { before: h.listState() } };
    if (other === undefined) return keyed.process(name, { ...fn, processElement });
    return keyed
      .connect(other)
      .process(name, { ...fn, processElement1: processElement, processElement2: processElement });
  },
  connect: (step, sides, keyed) =>
    (step.keyed ? keyed[0].connect(keyed[1]) : sides[0].connect(sides[1])).process(step.name, sideBySide(step)),
  broadcast(step, [stream, rules], [keyed]) {
    const { name, keyed: isKeyed } = step;
    return (isKeyed ? keyed : stream).connect(rules.broadcast({ rules: h.mapState() })).process(name, {
      sideOutputs: [h.sideOutput(`${name}-twice`)],
      processElement: sideBySide(step).processElement1,
      processBroadcastElement({ id }, ctx) {
        if (ctx.broadcastState.rules.contains(id)) ctx.output(h.sideOutput(`${name}-twice`), id);
        ctx.broadcastState.rules.put(id, true);
      },
    });
  },
  window(step, [stream], [keyed]) {
    const windowing = [assignerOf(step.window), windowOptions(step)];
    return finishWindow(step.all ? stream.windowAll(...windowing) : keyed.window(...windowing), step);
  },
  coGroup: (step, [left, right]) =>
    windowsOf(left.coGroup(right), step).apply(step.name, (a, b, info) =>
      windowResult(step.name, ids([...a, ...b]), info),
    ),
  join: (step, [left, right]) =>
    windowsOf(left.join(right), step).apply(step.name, (a, b, { window }) => {
      mayThrow(step, 'pair', a, b);
      return paired(step.name, a, b, window.end - 1);
    }),
  countWindow: ({ name, size, slide, all }, [stream], [keyed]) =>
    counted(all ? stream.countWindowAll(size, slide) : keyed.countWindow(size, slide), name),
  globalWindow: ({ name, size }, _sides, [keyed]) =>
    counted(keyed.window(h.globalWindow(), { trigger: h.purgingTrigger(h.countTrigger(size)) }), name),
  intervalJoin(step, _sides, [left, right]) {
    const { name, lower, upper, outer } = step;
    return left
      .intervalJoin(right)
      .between(lower, upper, {
        outer,
        leftLate: h.sideOutput(`${name}-late`),
        rightLate: h.sideOutput(`${name}-late-2`),
      })
      .process(name, {
        processElement(a, b, ctx) {
          ctx.collect(paired(name, a, b, Math.floor(ctx.timestamp)));
          mayThrow(step, 'pair', a, b);
        },
      });
  },
};

export const keySelector = ({ by }) => (by === 'n' ? ({ n }) => n % 3 : ({ key }) => key);

function failingKey(step) {
  const select = keySelector(step);
  return (record) => mayThrow(step, 'key', record) ?? select(record);
}

/** A timer that does all the harm it can, and then throws. */
function wreck(name, ctx) {
  for (const due of ctx.state.waiting.keys()) {
    ctx.timers.deleteEventTimeTimer(due);
    ctx.timers.deleteProcessingTimeTimer(due);
    ctx.state.waiting.remove(due);
  }
  ctx.timers.registerEventTimeTimer(FAR_FUTURE);
  ctx.collect({ id: 'wrecked' });
  throw new Error(`${name} timer`);
}

function windowsOf(streams, step) {
  return streams.where(failingKey(step)).equalTo(failingKey(step)).window(assignerOf(step.window), windowOptions(step));
}

export function paired(name, a, b, ts) {
  return { ...plain(a ?? b), id: `${name}:(${a?.id})(${b?.id})`, ts, of: [a?.id ?? null, b?.id ?? null] };
}

function sourceOf(job, source, { records, generate, read }) {
  const { name, kind, time, assigns } = source;
  const timing = time && { ...time, timestamp: ({ ts }) => ts };
  const options = assigns ? {} : timing;
  const own = records.filter((record) => record.source === name).map(plain);
  const made = {
    topic: () => job.source(name, options),
    list: () => job.fromData(name, own, options),
    generator: () => job.fromGenerator(name, generate(source), options),
  }[kind]();
  return (assigns ? made.assignTimestampsAndWatermarks(timing) : made).process(`${name}-read`, {
    processElement(record, ctx) {
      read(record.id);
      ctx.collect({ ...record, watermark: ctx.timers.currentWatermark() });
    },
  });
}

/** `surroundings` has `generate(source)` for generators, `delay(ms)`, and `read(id)`, which hears of each reading. */
export function buildJob(whole, edition, surroundings) {
  const { records, onError } = whole;
  const built = h.defineJob(
    'sim',
    (job) => {
      const streams = {};
      for (const each of partsOf(whole, edition)) {
        const sides = each.inputs?.map(([first, ...others]) =>
          streams[first].union(...others.map((name) => streams[name])),
        );
        if (each.detour) sides[0] = detour(sides[0]);
        const keyed = sides?.map((side) => side.keyBy(failingKey(each)));
        streams[each.name] = sides
          ? STEPS[each.op](each, sides, keyed, surroundings)
          : sourceOf(job, each, { ...surroundings, records });
        (each.op === 'split' ? streams[each.name] : guarded(each, streams[each.name])).sink(each.name);
      }
      addExtras(whole, streams, edition);
      addTables(whole, job, streams);
      addDelivery(whole, streams, surroundings.target);
    },
    { onError, maxErrorShare: 1 },
  );
  // The names stay in ids and outputs, so the operators alone are renamed, as by their first argument and `formerly`.
  for (const node of built.graph.nodes.filter(({ name }) => /^[ns]\d+$/.test(name)))
    Object.assign(node, {
      name: nameIn(edition, node.name),
      formerly: nameIn({ renamed: !edition.renamed }, node.name),
    });
  return built;
}
