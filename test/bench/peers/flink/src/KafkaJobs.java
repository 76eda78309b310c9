import java.nio.file.Files;
import java.time.Duration;
import org.apache.flink.api.common.eventtime.SerializableTimestampAssigner;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.serialization.DeserializationSchema;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.ProcessFunction;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** Runs one workload on Flink, Kafka to Kafka, exactly once, to the end of its input topics if it is bounded. */
public record KafkaJobs(StreamExecutionEnvironment env, String brokers, String outputPrefix, boolean bounded, String inputPrefix) {
  public static void main(String[] args) throws Exception {
    var config = new Configuration();
    config.setString("state.backend.type", args[1]);
    config.setString("parallelism.default", "2");
    config.setString("pipeline.object-reuse", "true");
    config.setString("taskmanager.memory.managed.size", "2g");
    // On a backlog, jobs with much state are faster with fewer checkpoints. The others are not, and end sooner with more.
    boolean muchState = Boolean.parseBoolean(args[4]) && args[0].matches("bill-check|interval-join|q18|sessions.*");
    config.setString("execution.checkpointing.interval", muchState ? "5s" : args[6]);
    config.setString("state.backend.rocksdb.timer-service.factory", "HEAP");
    config.setString("execution.checkpointing.incremental", "true");
    config.setString("execution.checkpointing.dir", Files.createTempDirectory("checkpoints").toUri().toString());
    config.setString("restart-strategy.type", "none");
    var jobs = new KafkaJobs(StreamExecutionEnvironment.getExecutionEnvironment(config), args[2], args[3], Boolean.parseBoolean(args[4]), args[5]);
    switch (args[0]) {
      case "top-n" -> jobs.topN();
      case "bill-check" -> jobs.billCheck();
      case "interval-join" -> jobs.intervalJoin();
      case "count" -> jobs.sink(Tally.of(jobs.clicks("clicks")), "counts");
      case "split" -> jobs.split();
      case "sessions" -> jobs.sessions("visits", new Json.Reader<>(Sessions.Visit.class));
      case "sessions-skewed" -> jobs.sessions("visits-skewed", new Json.Reader<>(Sessions.Visit.class));
      case "sessions-avro" -> jobs.sessions("visits-avro", new Sessions.AvroReader());
      default -> jobs.nexmark(args[0]);
    }
    jobs.env.execute(args[0]);
  }

  private void topN() {
    var job = TopN.of(source("readings", Records.Reading.class, TopN.DISORDER, (r, t) -> TopN.time(r)));
    sink(job.top(), "top");
    sink(job.late(), "late");
  }

  private void billCheck() {
    var orders = source("orders", Records.Order.class, Duration.ZERO, (o, t) -> o.ts);
    var payments = source("payments", Records.Payment.class, Duration.ZERO, (p, t) -> p.ts);
    var matched = orders.connect(payments).keyBy(o -> o.orderId, p -> p.orderId).process(new BillCheck());
    sink(matched, "matched");
    sink(matched.getSideOutput(BillCheck.UNMATCHED), "unmatched");
  }

  private void intervalJoin() {
    var pairs =
        clicks("left").keyBy(c -> c.user)
            .intervalJoin(clicks("right").keyBy(c -> c.user))
            .between(Duration.ofSeconds(-5), Duration.ofSeconds(5))
            .process(new MakePair());
    sink(pairs, "pairs");
  }

  private void nexmark(String query) {
    sink(Nexmark.query(query, source("nexmark", Nexmark.Event.class, Duration.ofSeconds(4), (e, t) -> Nexmark.time(e))), "results");
  }

  private void sessions(String topic, DeserializationSchema<Sessions.Visit> reader) {
    sink(Sessions.of(source(topic, reader, Duration.ofSeconds(1), (v, t) -> v.at)), "results");
  }

  private void split() {
    var rest = clicks("clicks").process(new Split());
    sink(rest, "others");
    sink(rest.getSideOutput(Split.MATT), "matt");
    sink(rest.getSideOutput(Split.JACK), "jack");
  }

  private DataStream<Records.Click> clicks(String topic) {
    return source(topic, Records.Click.class, Duration.ZERO, (c, t) -> c.timestamp);
  }

  private <T> DataStream<T> source(String topic, Class<T> type, Duration disorder, SerializableTimestampAssigner<T> time) {
    return source(topic, new Json.Reader<>(type), disorder, time);
  }

  private <T> DataStream<T> source(String topic, DeserializationSchema<T> reader, Duration disorder, SerializableTimestampAssigner<T> time) {
    var source =
        KafkaSource.<T>builder()
            .setBootstrapServers(brokers)
            .setTopics(inputPrefix + topic)
            .setStartingOffsets(OffsetsInitializer.earliest())
            .setProperty("isolation.level", "read_committed")
            .setProperty("max.poll.records", "5000")
            .setValueOnlyDeserializer(reader);
    if (bounded) source.setBounded(OffsetsInitializer.latest());
    return env.fromSource(source.build(), WatermarkStrategy.<T>forBoundedOutOfOrderness(disorder).withTimestampAssigner(time), topic);
  }

  private <T> void sink(DataStream<T> stream, String name) {
    var records =
        KafkaRecordSerializationSchema.<T>builder().setTopic(outputPrefix + name).setValueSerializationSchema(new Json.Writer<T>());
    stream.sinkTo(
        KafkaSink.<T>builder()
            .setBootstrapServers(brokers)
            .setRecordSerializer(records.build())
            .setDeliveryGuarantee(DeliveryGuarantee.EXACTLY_ONCE)
            .setTransactionalIdPrefix(outputPrefix + name)
            .setProperty("transaction.timeout.ms", "600000")
            .setProperty("batch.size", "262144")
            .setProperty("linger.ms", "20")
            .build());
  }

  static class MakePair extends ProcessJoinFunction<Records.Click, Records.Click, Records.Pair> {
    public void processElement(Records.Click left, Records.Click right, Context ctx, Collector<Records.Pair> out) {
      var pair = new Records.Pair();
      pair.left = left;
      pair.right = right;
      out.collect(pair);
    }
  }

  static class Split extends ProcessFunction<Records.Click, Records.Click> {
    static final OutputTag<Records.Visit> MATT = new OutputTag<>("matt", TypeInformation.of(Records.Visit.class));
    static final OutputTag<Records.Visit> JACK = new OutputTag<>("jack", TypeInformation.of(Records.Visit.class));

    public void processElement(Records.Click click, Context ctx, Collector<Records.Click> out) {
      var tag = click.user.equals("matt") ? MATT : click.user.equals("jack") ? JACK : null;
      if (tag == null) {
        out.collect(click);
        return;
      }
      var visit = new Records.Visit();
      visit.user = click.user;
      visit.url = click.url;
      ctx.output(tag, visit);
    }
  }
}
