// The types that a key or an id can have, the values that each holds, and which of those are to join.

import { Binary, Decimal128, Double, Int32, Model, ObjectId, Point, UUID } from "../../../../lib";
import { HASH } from "../../../../lib/schema/types/any";
import { INTEGER } from "../../../../lib/schema/types/number";
import { Key, keyStoredAs } from "../../../support/field-types";

const hex = (n) => n.toString(16).padStart(24, "a");
const uuid = (n) => `3b241101-e2bb-4255-8caf-${n.toString(16).padStart(12, "c")}`;
const day = (n) => `2024-05-${String(n).padStart(2, "0")}`;

/** Each sort of id, with the ways to write its nth value. Those that are strings are its texts. */
export const SORTS = {
  objectId: { own: (n) => new ObjectId(hex(n)), text: hex, upper: (n) => hex(n).toUpperCase() },
  uuid: {
    own: (n) => new UUID(uuid(n)),
    text: uuid,
    upper: (n) => uuid(n).toUpperCase(),
    bare: (n) => uuid(n).replaceAll("-", ""),
  },
  whole: { own: (n) => n, text: String },
  huge: { own: (n) => 2n ** 62n + BigInt(n), text: (n) => String(2n ** 62n + BigInt(n)) },
  fraction: { own: (n) => n + 0.1, text: (n) => `${n}.1` },
  boolean: { own: (n) => n === 1, text: (n) => String(n === 1) },
  date: { own: (n) => new Date(day(n)), text: (n) => `${day(n)}T00:00:00.000Z`, day },
  word: { text: (n) => `word ${n}` },
  bytes: { own: (n) => new Binary(Buffer.from([n, 0, 255])) },
  place: { own: (n) => ({ type: "Point", coordinates: [n, 7] }) },
  compound: { own: (n) => ({ org: 7, n }), reordered: (n) => ({ n, org: 7 }) },
};

const isText = (form) => form !== "own" && form !== "reordered";
const formsOf = (sorts, isHeld) =>
  sorts.flatMap((sort) => Object.keys(SORTS[sort]).flatMap((form) => (isHeld(form) ? [{ sort, form }] : [])));
const own = (...sorts) => formsOf(sorts, (form) => form === "own");

/** By the `kind` of the field, or for a `fieldType` by a name beside its `kind`. `given` makes the value that a model is given, and `reads` says that it casts text. */
export const TYPES = {
  objectId: { type: ObjectId, holds: own("objectId"), reads: true },
  uuid: { type: UUID, holds: own("uuid"), reads: true },
  string: { type: String, holds: formsOf(Object.keys(SORTS), isText) },
  number: { type: Number, holds: own("whole", "fraction"), reads: true },
  integer: { type: INTEGER, holds: own("whole"), reads: true },
  int32: { type: Int32, holds: own("whole"), reads: true },
  double: { type: Double, holds: own("whole", "fraction"), reads: true },
  bigint: { type: BigInt, holds: own("whole", "huge"), reads: true },
  decimal: {
    type: Decimal128,
    holds: own("whole", "huge", "fraction"),
    reads: true,
    given: (value, isKey) => (isKey ? `${value}${String(value).includes(".") ? "0" : ".00"}` : value),
  },
  boolean: { type: Boolean, holds: own("boolean"), reads: true },
  date: { type: Date, holds: own("date"), reads: true },
  buffer: { type: Buffer, holds: own("bytes", "uuid") },
  point: { type: Point, holds: own("place") },
  nested: { type: { type: { org: Number, n: Number } }, holds: own("compound") },
  map: { type: { type: Map, of: Number }, holds: formsOf(["compound"], () => true) },
  hash: { type: { type: HASH }, holds: formsOf(["compound"], () => true) },
  any: { type: Object, holds: formsOf(Object.keys(SORTS), () => true) },
  "a fieldType of ObjectIds": {
    type: keyStoredAs(ObjectId),
    kind: "objectId",
    holds: own("objectId"),
    reads: true,
    given: (id) => new Key(id),
  },
  "a fieldType of Int32s": {
    type: keyStoredAs(Int32),
    kind: "int32",
    holds: own("whole"),
    reads: true,
    given: (id) => new Key(id),
  },
  array: { type: [[Number]], holds: [] },
};

/** Whether two ways to write one id join. Each end is `{ kind, sort, form }`. */
export function joins(...ends) {
  if (ends[0].form === ends[1].form) return true;
  if (ends[0].sort === "compound") return ends.some(({ kind }) => kind === "nested");
  const [typed, text] = [ends.find(({ form }) => form === "own"), ends.find(({ form }) => form !== "own")];
  if (typed === undefined) return false;
  return (
    !!TYPES[typed.kind].reads ||
    ((TYPES[text.kind].kind ?? text.kind) === "string" && text.sort === "objectId" && text.form === "text")
  );
}

/** Where a key is: its declaration, its path, and a row's values for some keys. */
export const PLACES = {
  "at the top level": { fields: (type) => ({ key: type }), path: "key", values: ([key]) => ({ key }) },
  "in an object": {
    fields: (type) => ({ box: { type: { key: type }, as: "b" } }),
    path: "box.key",
    values: ([key]) => ({ box: { key } }),
  },
  "in an array": { fields: (type) => ({ keys: [type] }), path: "keys", values: (keys) => ({ keys }), isList: true },
  "in an array's items": {
    fields: (type) => ({ lines: [{ key: type }] }),
    path: "lines.key",
    values: (keys) => ({ lines: [{}, ...keys.map((key) => ({ key }))] }),
    isList: true,
    isInItems: true,
  },
  "in arrays in an array's items": {
    fields: (type) => ({ lines: [{ keys: [type] }] }),
    path: "lines.keys",
    values: (keys) => ({ lines: [{ keys }, {}, { keys: keys.slice(0, 1) }] }),
    isList: true,
    isInItems: true,
    hasTwoArrays: true,
  },
  "in a list of no declared type": {
    only: "any",
    fields: (type) => ({ keys: type }),
    path: "keys",
    values: (keys) => ({ keys }),
    isList: true,
  },
  "in an embedded object": {
    fields: (type) => ({ part: class Part extends Model.embedded({ key: type }) {} }),
    path: "part.key",
    values: ([key]) => ({ part: { key } }),
  },
  "in a Map": {
    fields: (type) => ({ slots: { type: Map, of: type } }),
    path: "slots.first",
    values: ([first]) => ({ slots: { first } }),
  },
  "in a Map's objects": {
    fields: (type) => ({ slots: { type: Map, of: { key: type } } }),
    path: "slots.1.key",
    values: ([key]) => ({ slots: { 1: { key } } }),
  },
};
