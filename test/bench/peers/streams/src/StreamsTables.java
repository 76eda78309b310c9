import java.util.Map;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Grouped;
import org.apache.kafka.streams.kstream.KTable;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.kstream.Produced;

/** Joins and regroups two tables until it is killed. Its arguments are the brokers, its name and the two topics. */
public final class StreamsTables {
  public record Row(String id, int n) {}
  public record Pair(int left, int right) {}

  public static void main(String[] args) {
    String app = args[1];
    var builder = new StreamsBuilder();
    var rows = Consumed.with(Serdes.String(), StreamsJobs.json(Row.class));
    KTable<String, Row> a = builder.table(args[2], rows);
    KTable<String, Row> b = builder.table(args[3], rows);
    // Without a store, a join of cached tables reports old values that it never had, and a sum after it goes wrong.
    var inner = a.join(b, StreamsTables::pair, Materialized.with(Serdes.String(), StreamsJobs.json(Pair.class)));
    write(inner, app + ".inner", Pair.class);
    write(a.filter((key, row) -> row.n % 3 > 0).leftJoin(b, StreamsTables::pair), app + ".left", Pair.class);
    write(a.outerJoin(b.mapValues(row -> new Row(row.id, 2 * row.n)), StreamsTables::pair), app + ".full", Pair.class);

    // Kafka Streams keeps a row for a group that has become empty, where Headrace deletes it.
    var numbers = Grouped.with(Serdes.String(), Serdes.Integer());
    var sums = inner.groupBy((key, pair) -> KeyValue.pair("g" + pair.left % 40, pair.right), numbers).reduce(Integer::sum, (sum, n) -> sum - n);
    write(sums.filter((key, sum) -> sum > 0), app + ".sums", Integer.class);
    var counts = b.groupBy((key, row) -> KeyValue.pair("g" + row.n, 1), numbers).count();
    write(counts.filter((key, count) -> count > 0), app + ".counts", Long.class);

    var config = new Properties();
    config.putAll(Map.of("application.id", app, "bootstrap.servers", args[0], "processing.guarantee", "exactly_once_v2"));
    new KafkaStreams(builder.build(), config).start();
  }

  private static Pair pair(Row left, Row right) {
    return new Pair(left == null ? -1 : left.n, right == null ? -1 : right.n);
  }

  private static <T> void write(KTable<String, T> table, String topic, Class<T> type) {
    table.toStream().to(topic, Produced.with(Serdes.String(), StreamsJobs.json(type)));
  }
}
