import { MAX_RECORD_DEPTH } from '../../../values/limits.js';
import { checkDepth } from '../../json.js';
import { explaining, type Payloads } from '../payloads.js';
import { AvroInput } from './input.js';
import { Resolver } from './resolve.js';
import { type AvroType, depthOf, parseSchema, shortName } from './schema.js';
import { AvroOutput, writeChecked, writerOf } from './write.js';

/** Confluent writes a record that is only bytes as those bytes, with no length before them. */
function isRaw({ kind }: AvroType): boolean {
  return kind === 'bytes';
}

export const avroPayloads: Payloads = {
  reader(own, connect) {
    const wanted = own && parseSchema(own);
    return (schema) => {
      const written = parseSchema(schema);
      const read = new Resolver(connect).resolve(written, wanted ?? written, 'the record');
      const mayBeDeep = depthOf(wanted ?? written) > MAX_RECORD_DEPTH;
      return (payload) => {
        const input = new AvroInput(
          isRaw(written) ? new AvroOutput().zigzag(payload.length).raw(payload).written() : payload,
        );
        const value = read(input);
        if (input.remaining > 0) throw new Error(`it has ${input.remaining} bytes more than its schema accounts for`);
        return mayBeDeep ? checkDepth(value) : value;
      };
    };
  },

  writer(schema) {
    const type = parseSchema(schema);
    const writer = writerOf(type);
    const output = new AvroOutput();
    return explaining('Avro', type.kind === 'record' ? shortName(type.name) : 'it', (value) => {
      output.length = 0;
      writeChecked(writer, output, value);
      return isRaw(type) ? new AvroInput(output.written()).buffer() : output.written();
    });
  },
};
