/**
 * The one way from a record to the value that a job gets, whether it comes from Kafka, a file or a test: `select`, then
 * large integers, then Dates and BigInts, and then the schema.
 */

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isChangeFormat, isRegistryFormat, type SourceFormat } from '../../api/formats.js';
import type { SourceRecord } from '../../api/io-options.js';
import type { SourceSpec, TopicOrigin } from '../../api/specs.js';
import { JobError, messageOf } from '../../errors/job-error.js';
import { OperatorError } from '../../errors/operator-error.js';
import { synchronous } from '../../errors/user-results.js';
import { TOMBSTONE } from '../../formats/codec.js';
import { MISS } from '../../formats/json-cursor.js';
import { OutlineReader } from '../../formats/outline-reader.js';
import { Converter, type ConverterNeeds } from '../../formats/schema/converter.js';
import { type Expected, expectedBy } from '../../formats/schema/expected.js';
import { WideIntegers } from '../../formats/schema/integers.js';
import { outlineOf } from '../../formats/schema/outline.js';
import { Wide } from '../../formats/wide.js';
import { copy } from '../../values/copy.js';
import type { Arrival, Feed } from './feed.js';
import { validate } from './validate.js';

/** Which part of a record made it a dead letter. */
export type BadPart = 'key' | 'value' | 'select' | 'time';

/** Any other error is about the value. */
export class BadRecord extends Error {
  readonly part: BadPart;

  constructor(part: BadPart, message: string) {
    super(message);
    this.part = part;
  }
}

/** False for a fault of the job or of its schemas, which the next record would meet too. */
export function isRecordsFault(error: unknown): boolean {
  return !(error instanceof OperatorError || error instanceof JobError);
}

export interface PreparerNeeds extends ConverterNeeds {
  readonly source: string;
  partition(): number;
  /** Hears of the fields of a good record that have lost digits. */
  rounded(fields: readonly string[]): void;
}

export class Preparer {
  readonly #needs: PreparerNeeds;
  readonly #schema: StandardSchemaV1.Props | undefined;
  readonly #select: TopicOrigin['select'];
  readonly #expected: Expected | undefined;
  readonly #converter: Converter | undefined;
  readonly #exact: boolean;
  /** For JSON that goes straight to a schema which has an outline. */
  readonly #quick: { readonly reader: OutlineReader; readonly isAll: boolean } | undefined;
  /** Whether anything of the job's sees the record before it is converted, and so gets its own fields converted. */
  readonly #convertsTop: boolean;

  constructor({ schema, origin }: SourceSpec, needs: PreparerNeeds) {
    const { select, format = 'json', bigints = false } = origin as Partial<TopicOrigin>;
    this.#needs = needs;
    this.#schema = schema?.['~standard'];
    this.#select = select;
    this.#expected = expectedBy(schema);
    this.#converter = this.#expected?.converts ? new Converter(this.#expected, needs) : undefined;
    this.#exact = bigints || isChangeFormat(format) || (isRegistryFormat(format) && !isJson(format));
    const outline = format === 'json' && select === undefined ? outlineOf(schema) : undefined;
    this.#quick = outline && { reader: new OutlineReader(outline.root), isAll: outline.isAll };
    const top = this.#expected?.choices[0];
    const prepared = [top, ...[...(top?.fields.values() ?? [])].flatMap(({ choices }) => choices)].some(
      (choice) => choice?.manner === 'prepares',
    );
    this.#convertsTop = this.#converter !== undefined && isJson(format) && (select !== undefined || prepared);
  }

  /** The value for the job, or `TOMBSTONE`. Throws the reason for a bad record. */
  prepare(feed: Pick<Feed, 'decode' | 'decodeBy' | 'arrival'>): unknown {
    if (this.#quick !== undefined && feed.decodeBy !== undefined) {
      const value = feed.decodeBy(this.#quick.reader);
      if (value !== MISS) return this.#quick.isAll ? value : this.#direct(value);
    }
    if (this.#select === undefined) return this.#direct(feed.decode());
    const arrival = feed.arrival();
    if (!arrival.bare) return this.#selected(arrival);
    // A bare value that fits the schema is taken for what `select` would have built, and any other for a record's value.
    try {
      const decoded = feed.decode();
      return this.#direct(decoded instanceof Wide ? decoded : copy(decoded));
    } catch (asItIs) {
      try {
        return this.#selected(arrival);
      } catch (error) {
        if (!isRecordsFault(asItIs)) throw asItIs;
        if (!isRecordsFault(error) || messageOf(error) === messageOf(asItIs)) throw error;
        throw new BadRecord('value', `${messageOf(asItIs)}; and through select: ${messageOf(error)}`);
      }
    }
  }

  /** Only converts, for whoever writes a value to a topic in a format that has Dates. */
  converted(value: unknown): unknown {
    return this.#select === undefined && this.#converter ? this.#converter.convert(value, false) : value;
  }

  #direct(decoded: unknown): unknown {
    if (decoded === TOMBSTONE) return decoded;
    if (!(decoded instanceof Wide)) return this.#checked(this.#top(decoded), false);
    const integers = new WideIntegers(this.#expected, this.#exact);
    const value = this.#checked(this.#top(integers.settle(decoded.value)), false);
    this.#needs.rounded(integers.rounded);
    return value;
  }

  #selected(arrival: Arrival): unknown {
    let integers: WideIntegers | undefined;
    const built = this.#build(arrival, (decoded, part) => {
      if (decoded instanceof Wide)
        integers ??= new WideIntegers(
          this.#expected,
          this.#exact,
          this.#convertsTop ? this.#converter?.topTypes : undefined,
        );
      return integers ? integers.forSelect(decoded, part) : decoded;
    });
    if (integers === undefined) return this.#checked(built, true);
    const value = this.#checked(
      integers.afterSelect(built, (give) => this.#build(arrival, give)),
      true,
    );
    this.#needs.rounded(integers.rounded);
    return value;
  }

  #build(arrival: Arrival, give: (decoded: unknown, part: string) => unknown): unknown {
    const value = arrival.value();
    let key: { decoded: unknown } | undefined;
    const record: SourceRecord = {
      get key(): unknown {
        key ??= { decoded: give(keyOf(arrival), 'key') };
        return key.decoded;
      },
      set key(decoded: unknown) {
        key = { decoded };
      },
      value: value === TOMBSTONE ? null : this.#top(give(value, 'value')),
      headers: arrival.headers(),
      timestamp: arrival.timestamp,
      partition: this.#needs.partition(),
      offset: arrival.offset,
    };
    try {
      const built = synchronous(this.#select?.(record));
      // The key must not fail later, where it would be some other function's fault.
      return built === record ? { ...record } : built;
    } catch (error) {
      throw error instanceof BadRecord || !isRecordsFault(error) ? error : new BadRecord('select', messageOf(error));
    }
  }

  #top(value: unknown): unknown {
    return this.#convertsTop ? this.#converter?.convertTop(value) : value;
  }

  #checked(value: unknown, selected: boolean): unknown {
    if (this.#schema === undefined) return value;
    return validate(
      this.#needs.source,
      this.#schema,
      this.#converter ? this.#converter.convert(value, selected) : value,
    );
  }
}

function isJson(format: SourceFormat): boolean {
  return format === 'json' || (isRegistryFormat(format) && format.type === 'JSON');
}

function keyOf(arrival: Arrival): unknown {
  try {
    const key = arrival.key();
    return key === TOMBSTONE ? null : key;
  } catch (error) {
    throw isRecordsFault(error)
      ? new BadRecord('key', `its key cannot be read: ${messageOf(error)}. See keyFormat`)
      : error;
  }
}
