import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import org.apache.avro.io.BinaryDecoder;
import org.apache.avro.io.DecoderFactory;
import org.apache.avro.util.Utf8;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.serialization.AbstractDeserializationSchema;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** The job of jobs/sessions.ts. Lists are arrays, so that no field falls back to Kryo. */
public final class Sessions {
  public static class User { public String id, locale, plan; }
  public static class Page { public String url, title, referrer; }
  public static class Screen { public int width, height; }
  public static class Device { public String os, browser; public Screen screen; }
  public static class Geo { public String country, city; public double lat, lon; }
  public static class Item { public String sku; public int quantity, cents; }
  public static class Visit { public String id; public long at; public String type; public User user; public Page page; public Device device; public Geo geo; public Item[] items; public String[] tags; }
  public static class Totals { public long events, orders, cents; }
  public static class Result { public String user; public long start, end, events, orders, cents; }

  static DataStream<Result> of(DataStream<Visit> visits) {
    return visits.keyBy(v -> v.user.id).window(EventTimeSessionWindows.withGap(Duration.ofSeconds(30))).aggregate(new Sum(), new Finish());
  }

  static class Sum implements AggregateFunction<Visit, Totals, Totals> {
    public Totals createAccumulator() { return new Totals(); }
    public Totals getResult(Totals sum) { return sum; }

    public Totals add(Visit visit, Totals sum) {
      sum.events++;
      if (!visit.type.equals("order")) return sum;
      sum.orders++;
      for (Item item : visit.items) sum.cents += item.quantity * item.cents;
      return sum;
    }

    public Totals merge(Totals a, Totals b) {
      a.events += b.events;
      a.orders += b.orders;
      a.cents += b.cents;
      return a;
    }
  }

  static class Finish extends ProcessWindowFunction<Totals, Result, String, TimeWindow> {
    public void process(String user, Context ctx, Iterable<Totals> sums, Collector<Result> out) {
      Totals sum = sums.iterator().next();
      var result = new Result();
      result.user = user;
      result.start = ctx.window().getStart();
      result.end = ctx.window().getEnd();
      result.events = sum.events;
      result.orders = sum.orders;
      result.cents = sum.cents;
      out.collect(result);
    }
  }

  /** Reads the one schema field by field, as generated code does at its fastest. It asks no registry. */
  static final class AvroReader extends AbstractDeserializationSchema<Visit> {
    private transient BinaryDecoder in;
    private transient Utf8 text;

    public Visit deserialize(byte[] bytes) throws IOException {
      in = DecoderFactory.get().binaryDecoder(bytes, 5, bytes.length - 5, in);
      var v = new Visit();
      v.id = string();
      v.at = in.readLong();
      v.type = string();
      v.user = new User();
      v.user.id = string();
      v.user.locale = string();
      v.user.plan = in.readIndex() == 0 ? null : string();
      v.page = new Page();
      v.page.url = string();
      v.page.title = string();
      v.page.referrer = in.readIndex() == 0 ? null : string();
      v.device = new Device();
      v.device.os = string();
      v.device.browser = string();
      v.device.screen = new Screen();
      v.device.screen.width = in.readInt();
      v.device.screen.height = in.readInt();
      if (in.readIndex() == 1) {
        v.geo = new Geo();
        v.geo.country = string();
        v.geo.city = string();
        v.geo.lat = in.readDouble();
        v.geo.lon = in.readDouble();
      }
      var items = new ArrayList<Item>();
      for (long left = in.readArrayStart(); left > 0; left = left > 1 ? left - 1 : in.arrayNext()) {
        var item = new Item();
        item.sku = string();
        item.quantity = in.readInt();
        item.cents = in.readInt();
        items.add(item);
      }
      v.items = items.toArray(new Item[0]);
      var tags = new ArrayList<String>();
      for (long left = in.readArrayStart(); left > 0; left = left > 1 ? left - 1 : in.arrayNext()) tags.add(string());
      v.tags = tags.toArray(new String[0]);
      return v;
    }

    private String string() throws IOException {
      text = in.readString(text);
      return text.toString();
    }
  }
}
