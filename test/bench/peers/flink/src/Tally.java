import java.time.Duration;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** A user's clicks in one second. */
public class Tally {
  public String user;
  public long count;
  public long windowEnd;

  static DataStream<Tally> of(DataStream<Records.Click> clicks) {
    return clicks.keyBy(click -> click.user).window(TumblingEventTimeWindows.of(Duration.ofSeconds(1))).aggregate(new Add(), new Stamp());
  }

  static class Add implements AggregateFunction<Records.Click, Long, Long> {
    public Long createAccumulator() { return 0L; }
    public Long add(Records.Click click, Long count) { return count + 1; }
    public Long getResult(Long count) { return count; }
    public Long merge(Long a, Long b) { return a + b; }
  }

  static class Stamp extends ProcessWindowFunction<Long, Tally, String, TimeWindow> {
    public void process(String user, Context ctx, Iterable<Long> count, Collector<Tally> out) {
      var tally = new Tally();
      tally.user = user;
      tally.count = count.iterator().next();
      tally.windowEnd = ctx.window().getEnd();
      out.collect(tally);
    }
  }
}
