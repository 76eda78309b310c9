/**
 * A savepoint is `MAGIC`, a version (1 byte) and blocks. A block is its length (4) and then, sealed as rows are:
 *
 *   the savepoint's id (value)  its own number (varint)  item...
 *
 * An item is its kind (1) and what that has. Rows are as the stage stored them, each after its length (varint). So a block
 * that is damaged, missing, repeated or from another savepoint shows, and so does a file that stops before its `end`.
 */
export const MAGIC: Buffer = Buffer.from('Headrace savepoint\n');
export const SAVEPOINT_VERSION = 1;

/** These numbers are stored, so they never change. */
export const Item = {
  /** The `SavedJob`, as a value. It comes first. */
  job: 0,
  /** The name of the stage whose state follows. */
  stage: 1,
  /** A key and its head row. Broadcast state has undefined for a key. */
  key: 2,
  /** A further row of that key. */
  part: 3,
  end: 4,
} as const;
