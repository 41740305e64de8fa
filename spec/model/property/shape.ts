// The model under test. To cover a new type of field, add a scalar and use it in SHAPE: rows and edits follow from it.
import { Binary, Decimal128, Double, Int32, Long, ObjectId } from "mongodb";

export interface Shape {
  /** Of a scalar, or `Object` for an object whose content is not declared. */
  type?: unknown;
  /** The ways in which a row may hold the scalar numbered `n`. Different numbers give different values. */
  stored?: ((n: number) => unknown)[];
  /** The value numbered `n`, as an application gives it. */
  given?: (n: number) => unknown;
  fields?: Record<string, Shape>;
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

const object = (fields: Shape["fields"]): Shape => ({ fields });
const list = (item: Shape): Shape => ({ item });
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
  salary: guarded(number),
  tags: list(text),
  scores: list(number),
  grid: list(key(list(number))),
  address: object({ city: text, zip: number, code: guarded(text), geo: object({ lat: number }), tags: list(text) }),
  lines: list(
    object({ sku: key(text), qty: number, cost: guarded(number), size: object({ width: number }), parts: list(part) }),
  ),
  stops: list(object({ _id: key(id), wait: number, token: buffer, marks: list(number) })),
  extra: { ...object({ level: number, parts: list(part) }), type: Object },
});

/** A shape as `Model.define` takes it. */
export function declared({ type, item, fields, options }: Shape) {
  if (type) return options ? { type, ...options } : type;
  if (item) return [declared(item)];
  return Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, declared(field)]));
}

/** What a load asks for, and the paths that its role cannot read. */
export interface View {
  fields?: string[];
  omit?: string[];
  role?: string;
  guarded?: string[];
}

export const VIEWS: Record<string, View> = {
  whole: {},
  "some fields": { fields: ["name", "lines", "stops", "scores", "extra"] },
  "parts of fields": { fields: ["tags", "address.city", "lines.sku", "lines.qty", "stops._id", "stops.marks"] },
  "all but some": { omit: ["age", "tags", "address.zip", "lines.qty"] },
  "a role": { role: "user", guarded: ["salary", "address.code", "lines.cost"] },
};

export function coverage({ fields, omit = [], guarded = [] }: View, path: string): "all" | "part" | "none" {
  if (path === "" || path === "_id") return "all";
  const covers = (paths) => paths.some((other) => path === other || path.startsWith(`${other}.`));
  const enters = (paths) => paths.some((other) => other.startsWith(`${path}.`));
  if (fields) return covers(fields) ? "all" : enters(fields) ? "part" : "none";
  const hidden = [...omit, ...guarded];
  return covers(hidden) ? "none" : enters(hidden) ? "part" : "all";
}
