/**
 * A Protobuf payload starts with the path of indexes to its message within the schema's file. A lone 0 means the first
 * message.
 */
import protobuf, { type NamespaceBase, type Root, type Type } from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import { ByteReader } from '../../values/byte-reader.js';
import { ByteWriter } from '../../values/byte-writer.js';
import type { Payloads, Schema } from './payloads.js';
import { fromMessage, toMessage } from './protobuf-values.js';

const WELL_KNOWN = ['any', 'duration', 'empty', 'field_mask', 'struct', 'timestamp', 'wrappers'];

/** A file's messages, in the order that indexes count them: its top-level ones, each with those nested in it. */
interface Outline {
  readonly name: string;
  readonly nested: readonly (Outline | undefined)[];
}

interface Described {
  name: string;
  nestedType: Described[];
}

interface DescribedFile {
  package: string;
  syntax: string;
  messageType: Described[];
  enumType: object[];
}

/** What the descriptor extension adds to protobufjs's classes. */
interface Describable {
  fromDescriptor(described: object, edition: string): Type;
}

function compile({ text, imports }: Schema): { root: Root; outline: Outline } {
  const root = new protobuf.Root();
  for (const name of WELL_KNOWN) root.addJSON(protobuf.common.get(`google/protobuf/${name}.proto`)?.nested ?? {});
  for (const [name, imported] of imports)
    if (!name.startsWith('google/protobuf/')) root.addJSON(parseFile(imported).root.toJSON().nested ?? {});
  const file = parseFile(text);
  root.addJSON(file.root.toJSON().nested ?? {}).resolveAll();
  return { root, outline: file.outline };
}

/** Some clients register a file as its descriptor in base64, and some registries give it back as it came. */
function parseFile(text: string): { root: Root; outline: Outline } {
  if (!/^[A-Za-z0-9+/=]+$/.test(text.trim())) {
    const { root, package: name = '' } = protobuf.parse(text, { keepCase: true });
    return { root, outline: outlineOf(name === '' ? root : (root.lookup(name) as NamespaceBase)) };
  }
  const file = descriptor.FileDescriptorProto.decode(Buffer.from(text, 'base64')) as unknown as DescribedFile;
  // Type by type, because reading a whole file also resolves it, before its imports are there.
  const root = new protobuf.Root();
  const scope = file.package ? root.define(file.package) : root;
  const edition = file.syntax === 'proto3' ? 'proto3' : 'proto2';
  for (const type of file.messageType)
    scope.add((protobuf.Type as unknown as Describable).fromDescriptor(type, edition));
  for (const type of file.enumType) scope.add((protobuf.Enum as unknown as Describable).fromDescriptor(type, edition));
  const described = (name: string, types: Described[]): Outline => ({
    name,
    nested: types.map((type) => described(`${name}.${type.name}`, type.nestedType)),
  });
  return { root, outline: described(file.package ? `.${file.package}` : '', file.messageType) };
}

function outlineOf(scope: NamespaceBase): Outline {
  return {
    name: scope.fullName,
    nested: scope.nestedArray.filter((child) => child instanceof protobuf.Type).map(outlineOf),
  };
}

function pathTo(outline: Outline, message: string): number[] | undefined {
  for (const [index, child] of outline.nested.entries()) if (child?.name.endsWith(`.${message}`)) return [index];
  for (const [index, child] of outline.nested.entries()) {
    const rest = child && pathTo(child, message);
    if (rest !== undefined) return [index, ...rest];
  }
  return undefined;
}

function typeAt({ root, outline }: { root: Root; outline: Outline }, path: readonly number[]): Type {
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
      return fromMessage(type, type.decode(reader.raw(reader.remaining)));
    };
  },

  writer(schema, message) {
    const file = compile(schema);
    const path = message === undefined ? [0] : pathTo(file.outline, message);
    if (path === undefined) throw new Error(`it has no message named ${message}`);
    const type = typeAt(file, path);
    const prefix = new ByteWriter();
    for (const number of path.join() === '0' ? [0] : [path.length, ...path]) prefix.zigzag(number);
    return (value) => Buffer.concat([prefix.written(), type.encode(toMessage(type, value, type.name)).finish()]);
  },
};
