import { type DataStream, typed, valueState } from 'headrace';
import { z } from 'zod';
import type { Reading } from '../records.js';

export const Switch = z.object({ id: z.string(), durationMs: z.int().nonnegative() });
export type Switch = z.infer<typeof Switch>;

/** Lets a sensor through from when a switch names it until a processing-time timer clears the switch. */
export function filterReadings(readings: DataStream<Reading>, switches: DataStream<Switch>): DataStream<Reading> {
  return readings
    .connect(switches)
    .keyBy(
      (reading) => reading.id,
      (opened) => opened.id,
    )
    .process('filter', {
      emits: typed<Reading>(),
      state: { openUntil: valueState<number>() },
      processElement1(reading, ctx) {
        if (ctx.state.openUntil.value() !== undefined) ctx.collect(reading);
      },
      processElement2({ durationMs }, ctx) {
        const earlier = ctx.state.openUntil.value();
        const until = Math.max(earlier ?? 0, ctx.timers.currentProcessingTime() + durationMs);
        if (earlier !== undefined) ctx.timers.deleteProcessingTimeTimer(earlier);
        ctx.timers.registerProcessingTimeTimer(until);
        ctx.state.openUntil.update(until);
      },
      onTimer(_time, ctx) {
        ctx.state.openUntil.clear();
      },
    });
}
