/** The first byte of an encoded value. These numbers are stored, so they never change. */
export const Tag = {
  undefined: 0,
  null: 1,
  false: 2,
  true: 3,
  int32: 4,
  float64: 5,
  utf8: 6,
  /** Text with a lone surrogate, which UTF-8 cannot hold. */
  utf16: 7,
  array: 8,
  /** An object whose shape comes next, and takes the next shape number. */
  newShape: 9,
  knownShape: 10,
  date: 11,
  bigint: 12,
  map: 13,
  set: 14,
  buffer: 15,
  bytes: 16,
  /** Up to `smallInt`: ASCII text whose length is added to the tag. */
  ascii: 64,
  /** Up to 255: an integer added to the tag. */
  smallInt: 128,
} as const;
