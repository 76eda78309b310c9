import java.time.Duration;
import java.util.List;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.functions.CoGroupFunction;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.*;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.*;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** The queries of jobs/nexmark.ts, with the same operators. */
public final class Nexmark {
  public static class Person { public long id; public String name, emailAddress, creditCard, city, state; public long dateTime; public String extra; }
  public static class Auction { public long id; public String itemName, description; public long initialBid, reserve, dateTime, expires, seller, category; public String extra; }
  public static class Bid { public long auction, bidder, price; public String channel, url; public long dateTime; public String extra; }
  public static class Event { public int type; public Person person; public Auction auction; public Bid bid; }
  public static class Sale { public String name, city, state; public long id; }
  public static class Count { public long auction, num, end; }
  public static class NewSeller { public long id; public String name; public long start; }
  public static class Session { public long bidder, bids, start, end; }

  private static final Duration TEN = Duration.ofSeconds(10);
  private static final List<String> STATES = List.of("OR", "ID", "CA");

  static long time(Event e) {
    return e.bid != null ? e.bid.dateTime : e.auction != null ? e.auction.dateTime : e.person.dateTime;
  }

  static DataStream<?> query(String name, DataStream<Event> events) {
    return switch (name) {
      case "q3" -> auctions(events).filter(a -> a.category == 10)
          .connect(persons(events).filter(p -> STATES.contains(p.state)))
          .keyBy(a -> a.seller, p -> p.id, Types.LONG).process(new Sellers());
      case "q5" -> bids(events).keyBy(b -> b.auction).window(SlidingEventTimeWindows.of(TEN, Duration.ofSeconds(2)))
          .aggregate(new Counter(), new ToCount()).keyBy(c -> c.end).process(new Hottest());
      case "q7" -> bids(events).keyBy(b -> b.auction).window(TumblingEventTimeWindows.of(TEN)).reduce(Nexmark::higher)
          .windowAll(TumblingEventTimeWindows.of(TEN)).reduce(Nexmark::higher);
      case "q8" -> persons(events).coGroup(auctions(events)).where(p -> p.id).equalTo(a -> a.seller)
          .window(TumblingEventTimeWindows.of(TEN)).apply(new NewSellers());
      case "q11" -> bids(events).keyBy(b -> b.bidder).window(EventTimeSessionWindows.withGap(TEN)).aggregate(new Counter(), new ToSession());
      case "q18" -> bids(events).keyBy(b -> Tuple2.of(b.bidder, b.auction), Types.<Tuple2<Long, Long>>TUPLE(Types.LONG, Types.LONG))
          .reduce((last, bid) -> bid.dateTime >= last.dateTime ? bid : last);
      default -> throw new IllegalArgumentException("unknown workload " + name);
    };
  }

  private static DataStream<Person> persons(DataStream<Event> events) {
    return events.flatMap((Event e, Collector<Person> out) -> { if (e.person != null) out.collect(e.person); }).returns(Person.class);
  }

  private static DataStream<Auction> auctions(DataStream<Event> events) {
    return events.flatMap((Event e, Collector<Auction> out) -> { if (e.auction != null) out.collect(e.auction); }).returns(Auction.class);
  }

  private static DataStream<Bid> bids(DataStream<Event> events) {
    return events.flatMap((Event e, Collector<Bid> out) -> { if (e.bid != null) out.collect(e.bid); }).returns(Bid.class);
  }

  private static Bid higher(Bid a, Bid b) {
    return b.price > a.price ? b : a;
  }

  static class Sellers extends KeyedCoProcessFunction<Long, Auction, Person, Sale> {
    private ValueState<Sale> seller;
    private ListState<Long> waiting;

    public void open(OpenContext context) {
      seller = getRuntimeContext().getState(new ValueStateDescriptor<>("seller", Sale.class));
      waiting = getRuntimeContext().getListState(new ListStateDescriptor<>("waiting", Types.LONG));
    }

    public void processElement1(Auction auction, Context ctx, Collector<Sale> out) throws Exception {
      Sale known = seller.value();
      if (known == null) waiting.add(auction.id);
      else out.collect(sale(known.name, known.city, known.state, auction.id));
    }

    public void processElement2(Person p, Context ctx, Collector<Sale> out) throws Exception {
      seller.update(sale(p.name, p.city, p.state, 0));
      for (long id : waiting.get()) out.collect(sale(p.name, p.city, p.state, id));
      waiting.clear();
    }

    private static Sale sale(String name, String city, String state, long id) {
      var sale = new Sale();
      sale.name = name;
      sale.city = city;
      sale.state = state;
      sale.id = id;
      return sale;
    }
  }

  static class Counter implements AggregateFunction<Bid, Long, Long> {
    public Long createAccumulator() { return 0L; }
    public Long add(Bid bid, Long count) { return count + 1; }
    public Long getResult(Long count) { return count; }
    public Long merge(Long a, Long b) { return a + b; }
  }

  static class ToCount extends ProcessWindowFunction<Long, Count, Long, TimeWindow> {
    public void process(Long auction, Context ctx, Iterable<Long> counts, Collector<Count> out) {
      var count = new Count();
      count.auction = auction;
      count.num = counts.iterator().next();
      count.end = ctx.window().getEnd();
      out.collect(count);
    }
  }

  static class Hottest extends KeyedProcessFunction<Long, Count, Count> {
    private ValueState<Count[]> state;

    public void open(OpenContext context) {
      state = getRuntimeContext().getState(new ValueStateDescriptor<>("best", Count[].class));
    }

    public void processElement(Count each, Context ctx, Collector<Count> out) throws Exception {
      Count[] best = state.value();
      if (best == null) ctx.timerService().registerEventTimeTimer(each.end);
      if (best == null || each.num > best[0].num) {
        state.update(new Count[] {each});
      } else if (each.num == best[0].num) {
        best = java.util.Arrays.copyOf(best, best.length + 1);
        best[best.length - 1] = each;
        state.update(best);
      }
    }

    public void onTimer(long time, OnTimerContext ctx, Collector<Count> out) throws Exception {
      for (Count each : state.value()) out.collect(each);
      state.clear();
    }
  }

  static class NewSellers implements CoGroupFunction<Person, Auction, NewSeller> {
    public void coGroup(Iterable<Person> persons, Iterable<Auction> auctions, Collector<NewSeller> out) {
      if (!persons.iterator().hasNext() || !auctions.iterator().hasNext()) return;
      Person person = persons.iterator().next();
      var seller = new NewSeller();
      seller.id = person.id;
      seller.name = person.name;
      seller.start = person.dateTime - person.dateTime % TEN.toMillis();
      out.collect(seller);
    }
  }

  static class ToSession extends ProcessWindowFunction<Long, Session, Long, TimeWindow> {
    public void process(Long bidder, Context ctx, Iterable<Long> counts, Collector<Session> out) {
      var session = new Session();
      session.bidder = bidder;
      session.bids = counts.iterator().next();
      session.start = ctx.window().getStart();
      session.end = ctx.window().getEnd();
      out.collect(session);
    }
  }
}
