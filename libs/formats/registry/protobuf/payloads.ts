/**
 * A Protobuf payload starts with the path of indexes to its message within the schema's file. A lone 0 means the first
 * message.
 */

import type { Type } from 'protobufjs';
import { ByteReader } from '../../../values/byte-reader.js';
import { ByteWriter } from '../../../values/byte-writer.js';
import { checkDepth } from '../../json.js';
import { explaining, type Payloads } from '../payloads.js';
import { readMessage } from './read.js';
import { type Compiled, compile, type Outline } from './schema.js';
import { toMessage } from './write.js';

function pathTo(outline: Outline, message: string): number[] | undefined {
  for (const [index, child] of outline.nested.entries()) if (child?.name.endsWith(`.${message}`)) return [index];
  for (const [index, child] of outline.nested.entries()) {
    const rest = child && pathTo(child, message);
    if (rest !== undefined) return [index, ...rest];
  }
  return undefined;
}

function typeAt({ root, outline }: Compiled, path: readonly number[]): Type {
  const found = path.reduce<Outline | undefined>((scope, index) => scope?.nested[index], outline);
  if (found === undefined) throw new Error(`the schema has no message at index ${path.join('.')}`);
  return root.lookupType(found.name);
}

export const protobufPayloads: Payloads = {
  reader: () => (written) => {
    const file = compile(written);
    const types = new Map<string, Type>();
    return (payload) => {
      const reader = new ByteReader(payload);
      const path: number[] = [];
      for (let left = reader.zigzag(); left > 0; left--) path.push(reader.zigzag());
      const type = types.get(path.join()) ?? typeAt(file, path.length === 0 ? [0] : path);
      types.set(path.join(), type);
      return checkDepth(readMessage(type, reader.raw(reader.remaining)));
    };
  },

  writer(schema, { message }) {
    const file = compile(schema);
    const path = message === undefined ? [0] : pathTo(file.outline, message);
    if (path === undefined) throw new Error(`it has no message named ${message}`);
    const type = typeAt(file, path);
    const prefix = new ByteWriter();
    for (const number of path.join() === '0' ? [0] : [path.length, ...path]) prefix.zigzag(number);
    return explaining('Protobuf', type.name, (value) =>
      Buffer.concat([prefix.written(), type.encode(toMessage(type, value)).finish()]),
    );
  },
};
