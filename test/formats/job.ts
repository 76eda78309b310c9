/**
 * A job that stores one of everything. The fixtures were taken from it, so its stages and state must stay as they are.
 */
import * as h from 'headrace';

const CENTURY = '36500d';
const YEAR_2200 = Date.UTC(2200, 0);

/** Returns the stream of events. */
export function build(job) {
  const events = job.source('events', { timestamp: ({ at }) => at });
  const byUser = events.keyBy(({ user }) => user);
  const inWindow = (result, { key, window }) => [key, window.start, window.end, result];

  byUser.window(h.sliding(40, 20)).aggregate('count', h.count(), inWindow).sink('counts');

  events
    .keyBy(({ user, at }) => [user, at % 2 === 0])
    .window(h.session(15), { trigger: h.continuousTrigger(20) })
    .process('visit', {
      process: (values, ctx) => ctx.collect(inWindow(values.length, ctx)),
    })
    .sink('visits');

  byUser
    .intervalJoin(events.keyBy(({ friend }) => friend))
    .between(0, 12, { outer: 'left' })
    .process('meet', { processElement: (left, right, ctx) => ctx.collect([left.at, right?.at ?? null]) })
    .sink('meetings');

  events
    .map((event) => ({
      ...event,
      kinds: [new Date(event.at), 2n ** 70n, new Map([[1, 0.5]]), new Set([true]), Buffer.from('é'), 'é\ud800', -1e6],
    }))
    .keyBy(({ at }) => at % 3)
    .process('keep', {
      ordered: true,
      state: {
        last: h.valueState(),
        notes: h.listState(),
        users: h.mapState({ ttl: CENTURY }),
        sum: h.reducingState((a, b) => a + b, { version: 2, migrate: (sum) => sum }),
      },
      processElement({ user, at, kinds }, ctx) {
        const { last, notes, users, sum } = ctx.state;
        const [date, big, map, set, bytes, text, number] = last.value() ?? kinds;
        const before = [date.getTime(), `${big}`, [...map], [...set], `${bytes}`, text.charCodeAt(1), number];
        ctx.collect([at, before, notes.get().join('').length, users.entries(), sum.get() ?? 0]);
        last.update(kinds);
        notes.add('n'.repeat(ctx.key === 0 ? 700 : 1));
        users.put(user, at);
        sum.add(at);
        ctx.timers.registerEventTimeTimer(at + 50);
        ctx.timers.registerProcessingTimeTimer(YEAR_2200);
      },
      onTimer: (time, ctx) => ctx.collect(['timer', time]),
    })
    .sink('kept');

  byUser
    .connect(job.source('rates').broadcast({ rates: h.mapState() }))
    .process('price', {
      state: { total: h.valueState() },
      processElement({ at }, ctx) {
        ctx.state.total.update((ctx.state.total.value() ?? 0) + at * ctx.broadcastState.rates.get('rate'));
        ctx.collect([ctx.key, ctx.state.total.value()]);
      },
      processBroadcastElement(rate, ctx) {
        ctx.broadcastState.rates.put('rate', rate);
      },
    })
    .sink('prices');
  return events;
}

export default h.defineJob('formats', build);

export const OUTPUTS = ['counts', 'visits', 'meetings', 'kept', 'prices'];
export const RATES = [3];
const USERS = ['ann', 'bo', 'cy'];
export const EVENTS = [...Array.from({ length: 36 }, (_, n) => 5 * n + (n % 3)), 10_000].map((at, n) => ({
  user: USERS[(n % 7) % 3],
  friend: USERS[n % 2],
  at,
}));
