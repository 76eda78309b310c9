/** Our value codec beside msgpackr, which it takes the place of. */
import { Packr } from 'msgpackr';
import { copy } from '../../dist/values/copy.js';
import { ValueReader } from '../../dist/values/value-reader.js';
import { ValueWriter } from '../../dist/values/value-writer.js';
import { median } from './measure.js';
import { generate } from './records.js';

const records = generate('orders', 1000).map((order) => JSON.parse(JSON.stringify(order)));
const packr = new Packr({ moreTypes: true });
const writer = new ValueWriter();

function ours(values) {
  writer.restart();
  for (const value of values) writer.value(value);
  const reader = new ValueReader(writer.written());
  return values.map(() => reader.value());
}

/** msgpackr packs a frame when it is closed, so each record must be copied when it is emitted. */
const theirs = (values) => packr.unpack(packr.pack(values.map(copy)));

function nanoseconds(pass) {
  const times = Array.from({ length: 400 }, () => {
    const began = performance.now();
    pass();
    return ((performance.now() - began) * 1e6) / records.length;
  });
  return Math.round(median(times));
}

export function codec() {
  return Object.entries({ ours, msgpackr: theirs }).map(([name, roundTrip]) => ({
    codec: name,
    'ns in a frame': nanoseconds(() => roundTrip(records)),
    'ns as a row': nanoseconds(() => records.map((record) => roundTrip([record]))),
  }));
}
