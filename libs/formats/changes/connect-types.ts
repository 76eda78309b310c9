/** The types that Kafka Connect and Debezium mark with a name, in JSON and Avro alike. */
import { decimalText, twosComplement, unscaled } from '../decimals.js';
import { DAY_MS, floorMillis, MAX_DATE_MS } from '../epoch.js';
import { parseTime } from '../times.js';

type Count = number | bigint;
/** Takes the plain value, which is not null, and the type's parameters. */
export type ConnectType = (value: never, parameters: Readonly<Record<string, string>> | undefined) => unknown;

/** PostgreSQL's infinity is beyond what a Date holds, and becomes the last one. */
const dateAt = (millis: number): Date => new Date(Math.max(-MAX_DATE_MS, Math.min(millis, MAX_DATE_MS)));
const instant =
  (unitsPerMs: number) =>
  (count: Count): Date =>
    dateAt(floorMillis(count, unitsPerMs));
const day = (days: number): Date => dateAt(days * DAY_MS);

function isoInstant(text: string): Date {
  if (/^-?infinity$/i.test(text)) return dateAt(text[0] === '-' ? -Infinity : Infinity);
  return /^[+-]\d{5,}-/.test(text)
    ? new Date(text)
    : new Date(parseTime(text.replace(/^(\d{4}-\d\d-\d\d)Z$/, '$1'), {}));
}

/** MySQL's can be negative, or longer than a day. */
function timeOfDay(digits: number): (count: Count) => string {
  return (count) => {
    const size = BigInt(count) < 0n ? -BigInt(count) : BigInt(count);
    const [seconds, fraction] = [size / 10n ** BigInt(digits), size % 10n ** BigInt(digits)];
    const clock = [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n].map((part) => String(part).padStart(2, '0'));
    return `${count < 0 ? '-' : ''}${clock.join(':')}.${String(fraction).padStart(digits, '0')}`;
  };
}

/** With `decimal.format=NUMERIC`, JSON has a number in place of the bytes. */
function decimal(value: Buffer | Count, parameters: Readonly<Record<string, string>> | undefined): string {
  const scale = Number(parameters?.scale ?? 0);
  if (typeof value === 'object') return decimalText(value, scale);
  const found = unscaled(value, scale);
  if (
    found === undefined ||
    (!Number.isInteger(Number(value)) && String(found.integer).replace(/^-|0+$/g, '').length > 15)
  )
    throw new Error(`the decimal ${value} may have lost digits. Set decimal.format=BASE64 on the connector`);
  return decimalText(twosComplement(found.integer), scale);
}

export const CONNECT_TYPES: ReadonlyMap<unknown, ConnectType> = new Map<string, ConnectType>([
  ['org.apache.kafka.connect.data.Date', day],
  ['org.apache.kafka.connect.data.Time', timeOfDay(3)],
  ['org.apache.kafka.connect.data.Timestamp', instant(1)],
  ['org.apache.kafka.connect.data.Decimal', decimal],
  ['io.debezium.time.Date', day],
  ['io.debezium.time.Time', timeOfDay(3)],
  ['io.debezium.time.MicroTime', timeOfDay(6)],
  ['io.debezium.time.NanoTime', timeOfDay(9)],
  ['io.debezium.time.Timestamp', instant(1)],
  ['io.debezium.time.MicroTimestamp', instant(1e3)],
  ['io.debezium.time.NanoTimestamp', instant(1e6)],
  ['io.debezium.time.ZonedTimestamp', isoInstant],
  ['io.debezium.time.IsoTimestamp', isoInstant],
  ['io.debezium.time.IsoDate', isoInstant],
  [
    'io.debezium.data.VariableScaleDecimal',
    ({ scale, value }: { scale: number; value: Buffer }) => decimalText(value, scale),
  ],
]);
