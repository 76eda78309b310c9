import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.*;
import org.apache.kafka.streams.state.BuiltInDslStoreSuppliers;

/** Runs split, interval-join or lookup on Kafka Streams, exactly once, until all of its input is committed. */
public final class StreamsJobs {
  public static class Click { public String user; public String url; public long timestamp; }
  public record Visit(String user, String url) {}
  public record Pair(Click left, Click right) {}
  public record Customer(long id, String name, String tier) {}
  public record Purchase(long order, long customer) {}
  public record Enriched(long order, String tier) {}

  private static final ObjectMapper MAPPER = new ObjectMapper();

  public static void main(String[] args) throws Exception {
    String app = args[2];
    var builder = new StreamsBuilder();
    // Four partitions of each source and of each repartition topic.
    int partitions = switch (args[0]) {
      case "split" -> { split(builder, app); yield 4; }
      case "lookup" -> { lookup(builder, app); yield 12; }
      default -> { intervalJoin(builder, app); yield 16; }
    };

    var config = new Properties();
    config.putAll(Map.of(
        "application.id", app, "bootstrap.servers", args[1], "processing.guarantee", "exactly_once_v2",
        "num.stream.threads", "2", "commit.interval.ms", "1000", "consumer.max.poll.records", "5000",
        "producer.batch.size", "262144", "producer.linger.ms", "20", "producer.transaction.timeout.ms", "600000",
        "topology.optimization", "reuse.ktable.source.topics"));
    var streams = new KafkaStreams(builder.build(config), config);
    streams.start();
    try (var admin = Admin.create(Map.of("bootstrap.servers", args[1]))) {
      while (!isDone(admin, app, partitions)) {
        if (streams.state().hasStartedOrFinishedShuttingDown() || streams.state() == KafkaStreams.State.ERROR) Runtime.getRuntime().halt(1);
        Thread.sleep(100);
      }
    }
    Runtime.getRuntime().halt(0);
  }

  private static void split(StreamsBuilder builder, String app) {
    clicks(builder, "clicks").split()
        .branch((key, click) -> click.user.equals("matt"), Branched.withConsumer(s -> visits(s, app + ".matt")))
        .branch((key, click) -> click.user.equals("jack"), Branched.withConsumer(s -> visits(s, app + ".jack")))
        .defaultBranch(Branched.withConsumer(s -> s.to(app + ".others", Produced.with(Serdes.String(), json(Click.class)))));
  }

  private static void visits(KStream<String, Click> clicks, String topic) {
    clicks.mapValues(click -> new Visit(click.user, click.url)).to(topic, Produced.with(Serdes.String(), json(Visit.class)));
  }

  /** Kafka Streams has no watermarks, so after a repartition only a grace period as long as the input keeps every pair. */
  private static void intervalJoin(StreamsBuilder builder, String app) {
    var windows = JoinWindows.ofTimeDifferenceAndGrace(Duration.ofSeconds(5), Duration.ofMinutes(5));
    var stores = StreamJoined.with(Serdes.String(), json(Click.class), json(Click.class)).withDslStoreSuppliers(BuiltInDslStoreSuppliers.ROCKS_DB);
    clicks(builder, "left").selectKey((key, click) -> click.user)
        .join(clicks(builder, "right").selectKey((key, click) -> click.user), Pair::new, windows, stores)
        .to(app + ".pairs", Produced.with(Serdes.String(), json(Pair.class)));
  }

  /** The table's topic is partitioned by its key and serves as its changelog. Its records are older, and so come first. */
  private static void lookup(StreamsBuilder builder, String app) {
    var customers = builder.table("customers", Consumed.with(Serdes.String(), json(Customer.class)).withTimestampExtractor((record, time) -> 0));
    builder.stream("purchases", Consumed.with(Serdes.String(), json(Purchase.class)))
        .selectKey((key, purchase) -> Long.toString(purchase.customer))
        .leftJoin(customers, (purchase, customer) -> new Enriched(purchase.order, customer == null ? "unknown" : customer.tier),
            Joined.with(Serdes.String(), json(Purchase.class), json(Customer.class)))
        .to(app + ".enriched", Produced.with(Serdes.String(), json(Enriched.class)));
  }

  private static KStream<String, Click> clicks(StreamsBuilder builder, String topic) {
    return builder.stream(topic, Consumed.with(Serdes.String(), json(Click.class)).withTimestampExtractor((record, time) -> ((Click) record.value()).timestamp));
  }

  private static boolean isDone(Admin admin, String group, int partitions) throws Exception {
    var committed = admin.listConsumerGroupOffsets(group).partitionsToOffsetAndMetadata().get();
    if (committed.size() < partitions) return false;
    Map<TopicPartition, OffsetSpec> latest = new HashMap<>();
    for (var partition : committed.keySet()) latest.put(partition, OffsetSpec.latest());
    var ends = admin.listOffsets(latest).all().get();
    // The last offsets of a repartition topic are the markers of its writers' transactions.
    return committed.entrySet().stream().allMatch(entry ->
        ends.get(entry.getKey()).offset() - entry.getValue().offset() <= (entry.getKey().topic().endsWith("-repartition") ? 2 : 0));
  }

  static <T> Serde<T> json(Class<T> type) {
    return Serdes.serdeFrom(
        (topic, value) -> {
          try {
            return value == null ? null : MAPPER.writeValueAsBytes(value);
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        },
        (topic, bytes) -> {
          try {
            return bytes == null ? null : MAPPER.readValue(bytes, type);
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        });
  }
}
