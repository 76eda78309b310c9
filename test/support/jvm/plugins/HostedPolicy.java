import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Confluent Cloud's limits on topics, and MSK Serverless's for those whose names start with serverless. */
public class HostedPolicy implements CreateTopicPolicy {
  private static final long MIB = 1024 * 1024;
  private static final Set<String> SERVERLESS = Set.of(
      "cleanup.policy", "compression.type", "max.message.bytes", "message.timestamp.type", "retention.bytes", "retention.ms");

  public void validate(RequestMetadata request) {
    if (request.topic().startsWith("__")) return;
    request.configs().forEach((name, value) -> {
      if (request.topic().startsWith("serverless") && !SERVERLESS.contains(name)
          || name.equals("segment.bytes") && Long.parseLong(value) < 50 * MIB
          || name.equals("max.message.bytes") && Long.parseLong(value) > 8 * MIB)
        throw new PolicyViolationException(name + "=" + value + " is not allowed here.");
    });
  }

  public void configure(Map<String, ?> settings) {}

  public void close() {}
}
