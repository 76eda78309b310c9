import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RUNS } from '../../test/support/runs.js';
import { BatchBuilder, encodeHeaders, sizeOf } from '../kafka/batch-builder.js';
import { splitBatches } from '../kafka/batch-reader.js';
import { bytesOf } from '../ports/log.js';
import { Entry, FrameReader, FrameWriter } from '../runtime/shuffle/frame.js';
import { StoredKey, writeKey } from '../state/key-rows.js';
import { KeyState } from '../state/key-state.js';
import { beginSealed, seal, unseal } from './sealed.js';
import { ValueReader } from './value-reader.js';
import { ValueWriter } from './value-writer.js';

const texts = fc.array(fc.string({ unit: 'grapheme' }), { minLength: 1, maxLength: 5 });

const FORMATS = {
  frame: {
    write(values) {
      const writer = new FrameWriter({ stage: 's', generation: 1, partition: 0 });
      for (const value of values) writer.data(Entry.data, 0, 1, 'k', value);
      return writer.close(false, 1);
    },
    read(bytes) {
      const values = [];
      for (const frame = new FrameReader(bytes, 0, 'It'); frame.next(); ) values.push(frame.value);
      return values;
    },
  },
  row: {
    write(values) {
      const [state, rows] = [new KeyState('k'), []];
      for (const value of values) state.append('list', undefined, value);
      writeKey(state, 'k:k', rows);
      return rows[0].value;
    },
    read: (bytes) => new StoredKey('k', bytes).finish().list('list', undefined).toArray(),
  },
  batch: {
    // Kafka's checksum leaves out the base offset, the length and the leader epoch.
    unchecked: 16,
    write(values) {
      const builder = new BatchBuilder(16);
      for (const value of values) builder.append(null, -1, value, sizeOf(value), 5, encodeHeaders({ a: value }));
      return builder.finish({ producerId: 1, epoch: 0, sequence: 0 });
    },
    read: (bytes) =>
      splitBatches(bytes).flatMap((batch) => batch.records(-Infinity).map((record) => String(bytesOf(record)))),
  },
};

test.each(Object.keys(FORMATS))('a %s reads back whole, and never otherwise once it is changed or cut', (name) => {
  const { write, read, unchecked = 0 } = FORMATS[name];
  const property = fc.property(texts, fc.nat(), fc.integer({ min: 1, max: 255 }), (values, where, flip) => {
    const bytes = write(values);
    expect(read(bytes)).toEqual(values);
    expect(() => read(bytes.subarray(0, 1 + (where % (bytes.length - 1))))).toThrow();
    bytes[unchecked + (where % (bytes.length - unchecked))] ^= flip;
    expect(() => read(bytes)).toThrow();
  });
  fc.assert(property, RUNS);
});

test('any bytes at all give a value or an error, within their own length', () => {
  const property = fc.property(fc.array(fc.oneof(fc.nat(20), fc.nat(255)), { maxLength: 60 }), (bytes) => {
    const reader = new ValueReader(Buffer.from(bytes));
    try {
      reader.value();
    } catch (error) {
      expect(error).toBeInstanceOf(Error);
    }
    expect(reader.at).toBeLessThanOrEqual(bytes.length);
  });
  fc.assert(property, RUNS);
});

test('a newer format is refused as that', () => {
  const writer = beginSealed(new ValueWriter());
  writer.bytes[0] = 99;
  expect(() => unseal(seal(writer), 'A frame')).toThrow(/A frame has format version 99.*newer Headrace/);
});
