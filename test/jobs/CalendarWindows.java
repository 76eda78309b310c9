import java.time.*;
import java.time.temporal.*;
import java.util.*;

/** Prints seeded cases as "zone unit time offset start end", most of them near a change of the clocks. */
public class CalendarWindows {
  public static void main(String[] args) {
    var random = new Random(1);
    for (String name : new TreeSet<>(ZoneId.getAvailableZoneIds())) {
      if (!name.matches("(Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific)/.*")) continue;
      var zone = ZoneId.of(name);
      for (int n = 0; n < Integer.parseInt(args[0]); n++) {
        var time = Instant.ofEpochMilli(random.nextLong(0, 1_640_000_000_000L));
        var change = zone.getRules().previousTransition(time);
        long[] spans = {1, 3_600_000, 7_200_000, 90_000_000};
        long span = spans[random.nextInt(spans.length)];
        if (change != null && change.getInstant().getEpochSecond() > 0 && n % 5 > 0) time = change.getInstant().plusMillis(random.nextLong(-span, span));
        String unit = List.of("hour", "hour", "day", "day", "week", "month", "year").get(random.nextInt(7));
        var starts = unit.equals("hour") ? hours(time, zone) : dates(time, zone, unit);
        var window = List.of(starts.floor(time), starts.higher(time));
        var offsets = List.of(time, window.get(0).minusMillis(1), window.get(0), window.get(1).minusMillis(1), window.get(1)).stream()
            .map(each -> each.toEpochMilli() + ":" + zone.getRules().getOffset(each).getTotalSeconds()).toList();
        System.out.printf("%s %s %d %s %d %d%n", name, unit, time.toEpochMilli(), String.join(",", offsets), window.get(0).toEpochMilli(), window.get(1).toEpochMilli());
      }
    }
  }

  static TreeSet<Instant> hours(Instant time, ZoneId zone) {
    var starts = new TreeSet<Instant>();
    for (int n = -30; n <= 30; n++) {
      var local = time.atZone(zone).toLocalDateTime().truncatedTo(ChronoUnit.HOURS).plusHours(n);
      var offsets = zone.getRules().getValidOffsets(local);
      if (offsets.isEmpty()) starts.add(zone.getRules().getTransition(local).getInstant());
      for (var offset : offsets) starts.add(local.toInstant(offset));
    }
    return starts;
  }

  static TreeSet<Instant> dates(Instant time, ZoneId zone, String unit) {
    var today = time.atZone(zone).toLocalDate();
    var starts = new TreeSet<Instant>();
    for (int n = -2; n <= 3; n++) {
      var date = switch (unit) {
        case "day" -> today.plusDays(n);
        case "week" -> today.with(DayOfWeek.MONDAY).plusWeeks(n);
        case "month" -> today.withDayOfMonth(1).plusMonths(n);
        default -> today.withDayOfYear(1).plusYears(n);
      };
      starts.add(date.atStartOfDay(zone).toInstant());
    }
    return starts;
  }
}
