/** The files that Confluent's registry has built in. Schemas import them, and no one registers them. */

const GOOGLE_TYPES: Readonly<Record<string, string>> = {
  calendar_period: `enum CalendarPeriod { ${symbols('CALENDAR_PERIOD_UNSPECIFIED DAY WEEK FORTNIGHT MONTH QUARTER HALF YEAR')} }`,
  color: message('Color', 'float red, float green, float blue, google.protobuf.FloatValue alpha'),
  date: message('Date', 'int32 year, int32 month, int32 day'),
  datetime:
    message('TimeZone', 'string id, string version') +
    message(
      'DateTime',
      'int32 year, int32 month, int32 day, int32 hours, int32 minutes, int32 seconds, int32 nanos',
      'oneof time_offset { google.protobuf.Duration utc_offset = 8; TimeZone time_zone = 9; }',
    ),
  dayofweek: `enum DayOfWeek { ${symbols('DAY_OF_WEEK_UNSPECIFIED MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY SUNDAY')} }`,
  decimal: message('Decimal', 'string value'),
  expr: message('Expr', 'string expression, string title, string description, string location'),
  fraction: message('Fraction', 'int64 numerator, int64 denominator'),
  interval: message('Interval', 'google.protobuf.Timestamp start_time, google.protobuf.Timestamp end_time'),
  latlng: message('LatLng', 'double latitude, double longitude'),
  localized_text: message('LocalizedText', 'string text, string language_code'),
  money: message('Money', 'string currency_code, int64 units, int32 nanos'),
  month: `enum Month { ${symbols('MONTH_UNSPECIFIED JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER')} }`,
  phone_number: `message PhoneNumber { ${message('ShortCode', 'string region_code, string number')}
    oneof kind { string e164_number = 1; ShortCode short_code = 2; } string extension = 3; }`,
  postal_address: message(
    'PostalAddress',
    'int32 revision, string region_code, string language_code, string postal_code, string sorting_code, ' +
      'string administrative_area, string locality, string sublocality, repeated string address_lines, ' +
      'repeated string recipients, string organization',
  ),
  quaternion: message('Quaternion', 'double x, double y, double z, double w'),
  timeofday: message('TimeOfDay', 'int32 hours, int32 minutes, int32 seconds, int32 nanos'),
};

/** The option that marks the built-in decimal, which is read and written as text. */
export const AS_DECIMAL = 'as_decimal';

const FILES: ReadonlyMap<string, string> = new Map([
  [
    'confluent/meta.proto',
    `package confluent; message Meta { string doc = 1; map<string, string> params = 2; repeated string tags = 3; }`,
  ],
  [
    'confluent/type/decimal.proto',
    `package confluent.type; ${message('Decimal', 'bytes value, uint32 precision, int32 scale', `option ${AS_DECIMAL} = true;`)}`,
  ],
  ...Object.entries(GOOGLE_TYPES).map(([name, text]): [string, string] => [
    `google/type/${name}.proto`,
    `package google.type; ${text}`,
  ]),
]);

export function builtInFile(name: string): string | undefined {
  return FILES.has(name) ? `syntax = "proto3"; ${FILES.get(name)}` : undefined;
}

function message(name: string, fields: string, more = ''): string {
  return `message ${name} { ${fields
    .split(', ')
    .map((field, at) => `${field} = ${at + 1}; `)
    .join('')}${more} }`;
}

function symbols(names: string): string {
  return names
    .split(' ')
    .map((name, at) => `${name} = ${at};`)
    .join(' ');
}
