/**
 * How a record names its schema, in Confluent's wire format: a zero and an id of four bytes, or a one and a GUID of
 * sixteen. That comes before the payload, or else in a header.
 */
export type SchemaId = number | string;

const ID_BYTES = 5;
const GUID_BYTES = 17;

export function schemaIdAt(bytes: Buffer, start: number, end: number): SchemaId | undefined {
  if (end - start >= ID_BYTES && bytes[start] === 0 && bytes[start + 1] < 128) return bytes.readInt32BE(start + 1);
  if (end - start < GUID_BYTES || bytes[start] !== 1) return undefined;
  return bytes.toString('hex', start + 1, start + GUID_BYTES).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

export function sizeOfId(id: SchemaId): number {
  return typeof id === 'number' ? ID_BYTES : GUID_BYTES;
}

export function prefixOf(id: number): Buffer {
  const prefix = Buffer.alloc(ID_BYTES);
  prefix.writeInt32BE(id, 1);
  return prefix;
}
