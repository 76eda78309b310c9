/** Makes protobufjs's types of a registered file and all that it imports. */
import { createRequire } from 'node:module';
import protobuf, { type INamespace, type NamespaceBase, type Root, type Type } from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import type { Schema } from '../payloads.js';
import { builtInFile } from './built-in.js';

const WELL_KNOWN = ['any', 'duration', 'empty', 'field_mask', 'struct', 'timestamp', 'wrappers'];
const ON_REQUEST = /^google\/protobuf\/(descriptor|api|type|source_context)\.proto$/;

/** A file's messages, in the order that indexes count them: its top-level ones, each with those nested in it. */
export interface Outline {
  readonly name: string;
  readonly nested: readonly (Outline | undefined)[];
}

export interface Compiled {
  readonly root: Root;
  readonly outline: Outline;
}

interface Described {
  name: string;
  nestedType: Described[];
  options: { mapEntry: boolean } | null;
}

interface DescribedFile {
  package: string;
  syntax: string;
  dependency: string[];
  messageType: Described[];
  enumType: object[];
}

/** What the descriptor extension adds to protobufjs's classes. */
interface Describable {
  fromDescriptor(described: object, edition: string): Type;
}

/** A namespace, a message or a field, as protobufjs has it in JSON. */
interface Json {
  nested?: Record<string, Json>;
  fields?: Record<string, Json>;
  options?: object;
  extend?: string;
  keyType?: string;
  type?: string;
  rule?: string;
  id?: number;
}

export function compile({ text, imports }: Schema): Compiled {
  const root = new protobuf.Root();
  const add = (json: INamespace | null): unknown =>
    root.addJSON((simplified((json ?? {}) as Json) as INamespace).nested ?? {});
  for (const name of WELL_KNOWN) add(protobuf.common.get(`google/protobuf/${name}.proto`));
  const own = parseFile(text);
  const files = [
    ...[...imports].filter(([name]) => !name.startsWith('google/protobuf/')).map(([, file]) => parseFile(file)),
    own,
  ];
  for (const name of new Set(files.flatMap((file) => file.imports))) {
    const [, requested] = ON_REQUEST.exec(name) ?? [];
    const builtIn = imports.has(name) ? undefined : builtInFile(name);
    if (requested !== undefined) add(createRequire(import.meta.url)(`protobufjs/google/protobuf/${requested}.json`));
    else if (builtIn !== undefined) add(parseFile(builtIn).root.toJSON());
  }
  for (const file of files) add(file.root.toJSON());
  root.resolveAll();
  return { root, outline: own.outline };
}

/**
 * Leaves out the definitions of options, which say nothing of the data. A map becomes the list of entries that it is on
 * the wire, since protobufjs has its own maps' keys as text, and gets booleans and 64-bit integers wrong.
 */
function simplified(json: Json): Json {
  const nested = Object.entries(json.nested ?? {}).filter(
    ([, { extend }]) => !/google\.protobuf\.\w+Options$/.test(extend ?? ''),
  );
  const result: Json = {
    ...json,
    nested: Object.fromEntries(
      nested.map(([name, inner]) => [name, inner.id === undefined ? simplified(inner) : inner]),
    ),
  };
  if (json.fields === undefined) return result;
  const fields = Object.entries(json.fields).map(([name, field]): [string, Json] => {
    if (field.keyType === undefined) return [name, field];
    const entry = `Entry_of_${name}`;
    const pair = { key: { id: 1, type: field.keyType }, value: { id: 2, type: field.type } };
    Object.assign(result.nested as object, { [entry]: { options: { map_entry: true }, fields: pair } });
    return [name, { id: field.id, rule: 'repeated', type: entry }];
  });
  return { ...result, fields: Object.fromEntries(fields) };
}

/** Some clients register a file as its descriptor in base64, and some registries give it back as it came. */
function parseFile(text: string): Compiled & { imports: string[] } {
  if (!/^[A-Za-z0-9+/=]+$/.test(text.trim())) {
    const {
      root,
      package: name,
      imports = [],
      weakImports = [],
    } = protobuf.parse(withoutOptionValues(text), { keepCase: true });
    return { root, outline: outlineOf(name ? root.define(name) : root), imports: [...imports, ...weakImports] };
  }
  const file = descriptor.FileDescriptorProto.decode(Buffer.from(text, 'base64')) as unknown as DescribedFile;
  // Type by type, because reading a whole file also resolves it, before its imports are there.
  const root = new protobuf.Root();
  const scope = file.package ? root.define(file.package) : root;
  const edition = file.syntax === 'proto3' ? 'proto3' : 'proto2';
  for (const type of file.messageType)
    scope.add((protobuf.Type as unknown as Describable).fromDescriptor(type, edition));
  for (const type of file.enumType) scope.add((protobuf.Enum as unknown as Describable).fromDescriptor(type, edition));
  markMapEntries(scope, file.messageType);
  const described = (name: string, types: Described[]): Outline => ({
    name,
    nested: types.map((type) => described(`${name}.${type.name}`, type.nestedType)),
  });
  return {
    root,
    outline: described(file.package ? `.${file.package}` : '', file.messageType),
    imports: file.dependency,
  };
}

/** protobufjs also marks the message that holds a map. */
function markMapEntries(scope: NamespaceBase, types: readonly Described[]): void {
  for (const { name, options, nestedType } of types) {
    const type = scope.get(name) as Type;
    type.setOption('map_entry', options?.mapEntry === true);
    markMapEntries(type, nestedType);
  }
}

function outlineOf(scope: NamespaceBase): Outline {
  return {
    name: scope.fullName,
    nested: scope.nestedArray.filter((child) => child instanceof protobuf.Type).map(outlineOf),
  };
}

const TOKEN = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\/\/.*|\/\*[\s\S]*?\*\/|\s+|\w+|[\s\S]/g;

/** An option's value can be a whole message in text form, of which protobufjs reads only some. */
function withoutOptionValues(text: string): string {
  let [result, last, depth] = ['', '', 0];
  for (const [token] of text.matchAll(TOKEN)) {
    if (token === '{' && (depth > 0 || last === '=')) result += depth++ === 0 ? '0' : '';
    else if (depth === 0) result += token;
    else if (token === '}') depth--;
    if (!/^(\s|\/[/*])/.test(token)) last = token;
  }
  return result;
}
