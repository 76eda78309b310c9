import type { LogRecord } from '../../ports/log.js';
import { Bell } from '../../time/bell.js';
import type { Site } from './site.js';

/** Yields the committed records from `from` until the reader has passed `to`, each batch with the offset after it. */
export async function* readRange(
  { log, clock }: Pick<Site, 'log' | 'clock'>,
  range: { topic: string; partition: number; from: number; to: number },
  signal?: AbortSignal,
): AsyncGenerator<{ records: readonly LogRecord[]; position: number }> {
  if (range.from >= range.to) return;
  const bell = new Bell(clock);
  const reader = log.read(range.topic, range.partition, range.from, bell.ring);
  signal?.addEventListener('abort', bell.ring);
  try {
    while (reader.position < range.to) {
      signal?.throwIfAborted();
      const records = reader.take();
      if (records !== undefined) yield { records, position: reader.position };
      else if (reader.position < range.to) await bell.wait();
    }
  } finally {
    signal?.removeEventListener('abort', bell.ring);
    reader.close();
  }
}
