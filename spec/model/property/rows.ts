// Rows as another program might have stored them. Objects are Maps, which alone keep a key such as "2024" in its place.
import fc from "fast-check";
import {
  Binary,
  BSONRegExp,
  BSONSymbol,
  Code,
  Decimal128,
  Double,
  Int32,
  Long,
  MaxKey,
  MinKey,
  ObjectId,
  Timestamp,
  UUID,
} from "mongodb";
import { SHAPE, type Shape } from "./shape";

const ANY_SCALAR = fc.constantFrom<unknown>(
  ...[null, true, "", "$name", new Date(-1), new ObjectId("0123456789abcdef01234567")],
  ...[new Int32(7), Long.fromNumber(5), Long.MAX_VALUE, new Decimal128("1.10")],
  ...[2, -0, 0.5, NaN].map((value) => new Double(value)),
  ...[
    new UUID("00112233-4455-4677-8899-aabbccddeeff"),
    new Binary(Buffer.from("a")),
    new Binary(Buffer.from("b"), 0x80),
  ],
  ...[new Timestamp({ t: 1, i: 2 }), new BSONRegExp("a b", "imx"), new MinKey(), new MaxKey()],
  ...[new Code("f()"), new BSONSymbol("s")],
);
const UNDECLARED_KEY = fc.constantFrom("old", "note", "2024", "7", "Z");

const shuffled = (entries) => fc.shuffledSubarray(entries, { minLength: entries.length }).map((all) => new Map(all));
const undeclared = (value) =>
  fc.uniqueArray(fc.tuple(UNDECLARED_KEY, value), { maxLength: 2, selector: ([key]) => key });
const holding = (value) =>
  fc.oneof(
    { arbitrary: ANY_SCALAR, weight: 3 },
    fc.array(value, { maxLength: 2 }),
    undeclared(value).map((entries) => new Map(entries)),
  );
const UNDECLARED = undeclared(holding(holding(ANY_SCALAR)));

const mostly = (value, ...rare) => fc.oneof({ arbitrary: value, weight: 8 }, ...rare.map((one) => fc.constant(one)));

/** `n` numbers the value, so that the items of an array differ and an edit on the wrong one shows. */
function stored(shape: Shape, n: number): fc.Arbitrary<unknown> {
  if (shape.stored) return fc.constantFrom(...shape.stored).map((make) => make(n));

  if (shape.item) {
    const items = fc.tuple(...[3, 1, 4, 2].map((place) => stored(shape.item, n * 5 + place)));
    // An inner array is told by its items, so it needs one.
    const length = fc.constantFrom(3, 4, 2, 1, ...(shape.identifies ? [] : [0]));
    const nullAt = mostly(fc.constant(undefined), 1);
    return fc
      .tuple(items, length, nullAt)
      .map(([all, end, place]) => (place ? all.slice(0, end).toSpliced(place, 0, null) : all.slice(0, end)));
  }

  const fields = Object.entries(shape.fields).map(([name, field]) =>
    fc.tuple(
      fc.constant(field.options?.as ?? name),
      field.identifies ? stored(field, n) : mostly(stored(field, n), undefined, null),
    ),
  );
  return fc
    .tuple(fc.tuple(...fields), shape.entry ? fc.constant([]) : UNDECLARED)
    .chain(([known, others]) => shuffled([...known.filter(([, value]) => value !== undefined), ...others]));
}

export const ROW = stored(SHAPE, 1) as fc.Arbitrary<Map<string, unknown>>;
