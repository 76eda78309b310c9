/** Six of Nexmark's queries, each over the one topic that has all events. */
import {
  count,
  type DataStream,
  defineJob,
  listState,
  maxBy,
  session,
  sliding,
  tumbling,
  typed,
  valueState,
} from 'headrace';
import { z } from 'zod';

const [text, int] = [z.string(), z.int()];
const Person = z.object({
  id: int,
  name: text,
  emailAddress: text,
  creditCard: text,
  city: text,
  state: text,
  dateTime: int,
  extra: text,
});
const Auction = z.object({
  id: int,
  itemName: text,
  description: text,
  initialBid: int,
  reserve: int,
  dateTime: int,
  expires: int,
  seller: int,
  category: int,
  extra: text,
});
const Bid = z.object({ auction: int, bidder: int, price: int, channel: text, url: text, dateTime: int, extra: text });
const Event = z.object({ type: int, person: Person.optional(), auction: Auction.optional(), bid: Bid.optional() });

type Event = z.infer<typeof Event>;
type Seller = { name: string; city: string; state: string };
type Count = { auction: number; num: number; end: number };

const persons = (events: DataStream<Event>) => events.flatMap(({ person }) => (person ? [person] : []));
const auctions = (events: DataStream<Event>) => events.flatMap(({ auction }) => (auction ? [auction] : []));
const bids = (events: DataStream<Event>) => events.flatMap(({ bid }) => (bid ? [bid] : []));

const QUERIES: Record<string, (events: DataStream<Event>) => DataStream<unknown>> = {
  /** Who in three states is selling in one category? */
  q3: (events) =>
    auctions(events)
      .filter(({ category }) => category === 10)
      .connect(persons(events).filter(({ state }) => ['OR', 'ID', 'CA'].includes(state)))
      .keyBy(
        ({ seller }) => seller,
        ({ id }) => id,
      )
      .process('join', {
        state: { seller: valueState<Seller>(), waiting: listState<number>() },
        processElement1({ id }, ctx) {
          const seller = ctx.state.seller.value();
          if (seller) ctx.collect({ ...seller, id });
          else ctx.state.waiting.add(id);
        },
        processElement2({ name, city, state }, ctx) {
          ctx.state.seller.update({ name, city, state });
          for (const id of ctx.state.waiting) ctx.collect({ name, city, state, id });
          ctx.state.waiting.clear();
        },
      }),

  /** Every 2 s, which auctions had the most bids in the last 10 s? */
  q5: (events) =>
    bids(events)
      .keyBy(({ auction }) => auction)
      .window(sliding('10s', '2s'))
      .aggregate('count', count(), (num, { key, window }) => ({ auction: key, num, end: window.end }))
      .keyBy(({ end }) => end)
      .process('hottest', {
        emits: typed<Count>(),
        state: { best: valueState<Count[]>() },
        processElement(each, ctx) {
          const best = ctx.state.best.value() ?? [];
          if (best.length === 0) ctx.timers.registerEventTimeTimer(each.end);
          if (each.num > (best[0]?.num ?? 0)) ctx.state.best.update([each]);
          else if (each.num === best[0].num) ctx.state.best.update([...best, each]);
        },
        onTimer(_time, ctx) {
          for (const each of ctx.state.best.value() ?? []) ctx.collect(each);
          ctx.state.best.clear();
        },
      }),

  /** What is the highest bid of each 10 s? */
  q7: (events) =>
    bids(events)
      .keyBy(({ auction }) => auction)
      .window(tumbling('10s'))
      .aggregate(
        'per-auction',
        maxBy(({ price }) => price),
      )
      .windowAll(tumbling('10s'))
      .aggregate(
        'highest',
        maxBy(({ price }) => price),
      ),

  /** Who has joined and opened an auction within the same 10 s? */
  q8: (events) =>
    persons(events)
      .coGroup(auctions(events))
      .where(({ id }) => id)
      .equalTo(({ seller }) => seller)
      .window(tumbling('10s'))
      .apply('new-sellers', ([person], own, { window }) =>
        person && own.length > 0 ? { id: person.id, name: person.name, start: window.start } : null,
      )
      .filter((found) => found !== null),

  /** How many bids did each user make in each session? */
  q11: (events) =>
    bids(events)
      .keyBy(({ bidder }) => bidder)
      .window(session('10s'))
      .aggregate('sessions', count(), (bids, { key, window }) => ({
        bidder: key,
        bids,
        start: window.start,
        end: window.end,
      })),

  /** What is each bidder's last bid in each auction? Every change is an output. */
  q18: (events) =>
    bids(events)
      .keyBy(({ bidder, auction }) => [bidder, auction])
      .reduce('last', (last, bid) => (bid.dateTime >= last.dateTime ? bid : last)),
};

export default defineJob(
  'nexmark',
  (job, { query }) => {
    const timestamp = ({ person, auction, bid }: Event) => (person ?? auction ?? bid)?.dateTime ?? 0;
    QUERIES[query](job.source('nexmark', { schema: Event, timestamp, outOfOrderness: '4s' })).sink('results');
  },
  { params: z.object({ query: z.string() }) },
);
