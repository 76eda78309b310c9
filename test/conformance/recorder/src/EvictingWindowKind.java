import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import org.apache.flink.streaming.api.windowing.evictors.CountEvictor;
import org.apache.flink.streaming.api.windowing.evictors.DeltaEvictor;
import org.apache.flink.streaming.api.windowing.evictors.Evictor;
import org.apache.flink.streaming.api.windowing.evictors.TimeEvictor;
import org.apache.flink.streaming.api.windowing.windows.Window;

/** Time windows with an evictor. */
final class EvictingWindowKind extends WindowKind {
    @Override
    public String name() {
        return "evictingWindow";
    }

    @Override
    public void chooseOptions(Dice dice, ObjectNode options) {
        do {
            options.removeAll().put("kind", name());
            super.chooseOptions(dice, options);
        } while (TimeWindows.is(options.get("assigner"), "count"));
        // The order of the records of merged sessions is unspecified.
        String type = TimeWindows.is(options.get("assigner"), "session") ? "time" : dice.oneOf("count", "time", "delta");
        options.putObject("evictor").put("type", type).put("size", dice.between(1, 3)).put("after", dice.percent(35));
    }

    static <W extends Window> Evictor<? super Item, ? super W> evictor(JsonNode evictor) {
        boolean after = evictor.get("after").asBoolean();
        int size = evictor.get("size").asInt();
        return switch (evictor.get("type").asText()) {
            case "count" -> CountEvictor.<W>of(size, after);
            case "time" -> TimeEvictor.<W>of(Json.millis(evictor, "size"), after);
            default -> DeltaEvictor.<Item, W>of(size, (item, last) -> Math.abs(item.value - last.value), after);
        };
    }
}
