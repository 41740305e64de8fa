// How BSON lays out a document: its size, and then each element's type, key and value, up to a zero.

export const TYPE = {
  double: 1,
  string: 2,
  object: 3,
  array: 4,
  binary: 5,
  undefined: 6,
  objectId: 7,
  boolean: 8,
  date: 9,
  null: 10,
  pattern: 11,
  pointer: 12,
  symbol: 14,
  scopedCode: 15,
  int32: 16,
  timestamp: 17,
  long: 18,
  decimal: 19,
  maxKey: 0x7f,
  minKey: 0xff,
} as const;

/** The types whose values all have one length. */
const LENGTHS = new Map<number, number>([
  [TYPE.double, 8],
  [TYPE.undefined, 0],
  [TYPE.objectId, 12],
  [TYPE.boolean, 1],
  [TYPE.date, 8],
  [TYPE.null, 0],
  [TYPE.int32, 4],
  [TYPE.timestamp, 8],
  [TYPE.long, 8],
  [TYPE.decimal, 16],
  [TYPE.maxKey, 0],
  [TYPE.minKey, 0],
]);

/** The length of the value that starts at `at`. */
export function lengthOf(bytes: Buffer, type: number, at: number): number {
  const fixed = LENGTHS.get(type);
  if (fixed !== undefined) return fixed;
  if (type === TYPE.pattern) return afterText(bytes, afterText(bytes, at)) - at;
  const size = int32At(bytes, at);
  if (type === TYPE.object || type === TYPE.array || type === TYPE.scopedCode) return size;
  if (type === TYPE.binary) return size + 5;
  return size + (type === TYPE.pointer ? 16 : 4);
}

/** The place after the zero that ends a key or a pattern. */
export function afterText(bytes: Buffer, at: number): number {
  while (bytes[at++]);
  return at;
}

export function int32At(bytes: Buffer, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}
