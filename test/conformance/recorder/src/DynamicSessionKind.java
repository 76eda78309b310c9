import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.ProcessingTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SessionWindowTimeGapExtractor;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;

/** Sessions whose gap depends on each record. */
final class DynamicSessionKind extends WindowKind {
    @Override
    public String name() {
        return "dynamicSession";
    }

    @Override
    public int caseCount(int casesPerKind) {
        return casesPerKind;
    }

    @Override
    public void chooseOptions(Dice dice, ObjectNode options) {
        do {
            options.removeAll().put("kind", name());
            super.chooseOptions(dice, options);
        } while (!TimeWindows.is(options.get("assigner"), "session"));
        // Even, as all lengths in processing time are.
        ((ObjectNode) options.get("assigner")).put("step", 2 * dice.between(1, 3));
    }

    /** Flink forgets a session's records when a later record's own window is exactly what the session has grown to. */
    @Override
    public boolean isSound(JsonNode options, JsonNode steps) {
        JsonNode assigner = options.get("assigner");
        Map<String, List<TimeWindow>> seen = new HashMap<>();
        long clock = 0;
        for (JsonNode step : steps) {
            clock = step.path("clock").asLong(clock);
            if (!step.has("key")) {
                continue;
            }
            long start = TimeWindows.inEventTime(assigner) ? step.get("timestamp").asLong() : clock;
            long gap = assigner.get("gap").asLong() + assigner.get("step").asLong() * (step.get("value").asLong() % 3);
            TimeWindow own = new TimeWindow(start, start + gap);
            String key = options.get("keyed").asBoolean() ? step.get("key").asText() : "";
            List<TimeWindow> earlier = seen.computeIfAbsent(key, unused -> new ArrayList<>());
            List<TimeWindow> within = earlier.stream().filter(other -> own.cover(other).equals(own)).toList();
            if (within.stream().distinct().count() > 1 && within.stream().reduce(TimeWindow::cover).get().equals(own)) {
                return false;
            }
            earlier.add(own);
        }
        return true;
    }

    static WindowAssigner<Object, TimeWindow> assigner(JsonNode assigner) {
        long gap = assigner.get("gap").asLong();
        long step = assigner.get("step").asLong();
        SessionWindowTimeGapExtractor<Object> gaps = item -> gap + step * (((Item) item).value % 3);
        return TimeWindows.inEventTime(assigner)
                ? EventTimeSessionWindows.withDynamicGap(gaps)
                : ProcessingTimeSessionWindows.withDynamicGap(gaps);
    }
}
