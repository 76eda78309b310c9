import { Ajv } from 'ajv';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { plainDecoder } from '../codecs.js';
import { toJson } from '../json.js';
import type { Payloads } from './payloads.js';

export const jsonPayloads: Payloads = {
  /**
   * As with Confluent's deserializers, what is read is not checked against the writer's schema; the source's own schema
   * does that.
   */
  reader(_own, validator) {
    const json = plainDecoder('json', validator);
    return ({ text }) => {
      JSON.parse(text);
      return (payload) => json.decode(payload, 0, payload.length);
    };
  },

  writer({ text, imports }) {
    const schema = JSON.parse(text);
    const Draft = /2020-12/.test(schema.$schema) ? Ajv2020 : /2019-09/.test(schema.$schema) ? Ajv2019 : Ajv;
    const ajv = new Draft({ strict: false, validateSchema: false, validateFormats: false });
    for (const [name, imported] of imports) ajv.addSchema(JSON.parse(imported), name);
    const fits = ajv.compile(schema);
    return (value) => {
      const json = toJson(value);
      if (!fits(JSON.parse(json)))
        throw new Error(
          `The record does not fit the JSON Schema: ${ajv.errorsText(fits.errors, { dataVar: 'record' })}`,
        );
      return Buffer.from(json);
    };
  },
};
