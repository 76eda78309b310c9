/**
 * The records that the services share, and how each is read. A CSV file without a header has its columns in this order.
 */
import type { SourceOptions } from 'headrace';
import { z } from 'zod';

/** A sensor's water level `vc`, at `ts` seconds. */
export const Reading = z.object({ id: z.string(), ts: z.number(), vc: z.int() });
export type Reading = z.infer<typeof Reading>;

export const Click = z.object({ user: z.string(), url: z.string(), timestamp: z.number() });
export type Click = z.infer<typeof Click>;

export const readingSource: SourceOptions<Reading> = {
  schema: Reading,
  timestamp: (reading) => Math.round(reading.ts * 1000),
  outOfOrderness: '3s',
};

export const clickSource: SourceOptions<Click> = { schema: Click, timestamp: (click) => click.timestamp };
