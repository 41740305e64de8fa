// The model under test. To cover a new type of field, add a scalar and use it in SHAPE: rows and edits follow from it.
import mapValues from "lodash/mapValues";
import { Binary, Decimal128, Double, Int32, Long, ObjectId, UUID } from "mongodb";
import { Model } from "../../../lib";
import { Cents, Money, Sealed } from "../../support/field-types";

export interface Shape {
  /** Of a scalar, or `Object` for an object whose content is not declared. */
  type?: unknown;
  /** The ways in which a row may hold the scalar numbered `n`. Different numbers give different values. */
  stored?: ((n: number) => unknown)[];
  /** The value numbered `n`, as an application gives it. */
  given?: (n: number) => unknown;
  /** What a declared field makes of a given value, where the driver alone would store another type. */
  store?: (value) => unknown;
  fields?: Record<string, Shape>;
  /** Makes the object a Map, whose `fields` are the keys that are tried. */
  entry?: Shape;
  /** Makes the object an embedded class. With a field `kind`, it has variants. */
  embedded?: boolean;
  /** The one variant that declares this field. */
  only?: string;
  item?: Shape;
  options?: { as?: string; read?: string; write?: string };
  /** It tells an item from the others, so a row always has it. Such a scalar is never edited. */
  identifies?: boolean;
}

const bytes = (n: number) => Buffer.from(String(n).padStart(16, "0"));
const scalar = (type, given, ...stored): Shape => ({ type, given, stored: stored.length > 0 ? stored : [given] });

const text = scalar(String, (n) => (n % 3 === 0 ? `$s${n}` : `s${n}`));
const number = scalar(
  Number,
  Number,
  (n) => new Int32(n),
  (n) => Long.fromNumber(n),
  (n) => new Double(n),
);
const date = scalar(Date, (n) => new Date(n));
const id = scalar(ObjectId, (n) => new ObjectId(String(n).padStart(24, "0")));
const decimal = scalar(Decimal128, (n) => new Decimal128(`${n}.50`));
const buffer = scalar(Buffer, bytes, ...[0, 4, 0x80].map((subtype) => (n) => new Binary(bytes(n), subtype)));
const big = scalar(
  BigInt,
  undefined,
  (n) => Long.fromNumber(n),
  (n) => Long.fromBits(n, 2 ** 30),
);
const uuidText = (n: number) => String(n).padStart(32, "0");
const uuid = { ...scalar(UUID, uuidText, (n) => new UUID(uuidText(n))), store: (value) => new UUID(value) };
const double = { ...number, type: Double, store: (value) => new Double(value) };
const int32 = { ...number, type: Int32, store: (value) => new Int32(value) };
const money = {
  ...number,
  type: Money,
  given: (n) => `${n}.00`,
  store: (value) => new Int32(typeof value === "string" ? Cents.parse(value).amount : value),
};
const sealed = {
  ...scalar(
    Sealed,
    (n) => `s${n}`,
    (n) => `s${n}|${n}`,
  ),
  store: (value) => `${value.split("|")[0]}|0`,
};

const MARKS = ["circle", "square"];
const mark = scalar(String, (n) => MARKS[Math.floor(n / 10) % 2], ...[...MARKS, "unknown"].map((one) => () => one));

const object = (fields: Shape["fields"]): Shape => ({ fields });
const list = (item: Shape): Shape => ({ item });
const embedded = (fields: Shape["fields"]): Shape => ({ fields, embedded: true });
const map = (entry: Shape): Shape => ({ entry, fields: { ada: entry, 7: entry, Z: entry } });
const key = (shape: Shape): Shape => ({ ...shape, identifies: true });
const guarded = (shape: Shape): Shape => ({ ...shape, given: undefined, options: { read: "admin", write: "admin" } });

const part = object({ sku: key(text), qty: number });

export const SHAPE = object({
  name: text,
  nick: { ...text, options: { as: "n" } },
  age: number,
  seen: date,
  price: decimal,
  token: buffer,
  big,
  device: uuid,
  level: double,
  count: int32,
  fee: money,
  secrets: list(sealed),
  points: map(double),
  stock: map(embedded({ qty: int32, tags: list(text) })),
  gift: embedded({ note: { ...text, options: { as: "n" } }, cost: guarded(number), box: embedded({ width: double }) }),
  shapes: list(
    embedded({
      sku: key(text),
      kind: key(mark),
      qty: number,
      radius: { ...double, only: "circle" },
      side: { ...int32, only: "square" },
    }),
  ),
  salary: guarded(number),
  tags: list(text),
  scores: list(number),
  grid: list(key(list(number))),
  address: object({ city: text, zip: number, code: guarded(text), geo: object({ lat: number }), tags: list(text) }),
  lines: list(
    object({ sku: key(text), qty: number, cost: guarded(number), size: object({ width: number }), parts: list(part) }),
  ),
  stops: list(object({ _id: key(id), wait: number, toll: money, code: sealed, token: buffer, marks: list(number) })),
  extra: { ...object({ level: number, parts: list(part) }), type: Object },
});

/** A shape as `Model.define` takes it. */
export function declared({ type, item, entry, fields, embedded, options }: Shape) {
  if (type) return options ? { type, ...options } : type;
  if (item) return [declared(item)];
  if (entry) return { type: Map, of: declared(entry) };
  const own = (kind?: string) => {
    const entries = Object.entries(fields).filter(([, { only }]) => only === kind);
    return Object.fromEntries(entries.map(([name, field]) => [name, declared(field)]));
  };
  if (!embedded) return own();
  const Base = Model.embedded(own(), fields.kind && { discriminator: "kind" });
  for (const kind of fields.kind ? MARKS : []) Base.extend(own(kind)).variant(kind);
  return Base;
}

function plain({ entry: _entry, embedded: _embedded, only: _only, item, fields, ...shape }: Shape): Shape {
  return { ...shape, item: item && plain(item), fields: fields && mapValues(fields, plain) };
}

/** The same with nested objects for Maps and embedded classes, which only a model can have. */
export const PLAIN_SHAPE = plain(SHAPE);

/** Whether an object with this mark has the field. */
export const isOf = (kind: unknown, { only }: Shape) => only === undefined || only === String(kind);

/** What a load asks for, and the paths that its role cannot read. */
export interface View {
  fields?: string[];
  omit?: string[];
  role?: string;
  guarded?: string[];
}

export const VIEWS: Record<string, View> = {
  whole: {},
  "some fields": { fields: ["name", "lines", "stops", "scores", "extra", "shapes", "points"] },
  "parts of fields": { fields: ["tags", "address.city", "lines.sku", "lines.qty", "stops._id", "stops.marks"] },
  "parts of classes": {
    fields: ["gift.note", "points.ada", "stock.Z.qty", "shapes.sku", "shapes.kind", "shapes.side"],
  },
  "all but some": { omit: ["age", "tags", "address.zip", "lines.qty"] },
  "a role": { role: "user", guarded: ["salary", "address.code", "lines.cost", "gift.cost"] },
};

export function coverage({ fields, omit = [], guarded = [] }: View, path: string): "all" | "part" | "none" {
  if (path === "" || path === "_id") return "all";
  const covers = (paths) => paths.some((other) => path === other || path.startsWith(`${other}.`));
  const enters = (paths) => paths.some((other) => other.startsWith(`${path}.`));
  if (fields) return covers(fields) ? "all" : enters(fields) ? "part" : "none";
  const hidden = [...omit, ...guarded];
  return covers(hidden) ? "none" : enters(hidden) ? "part" : "all";
}
