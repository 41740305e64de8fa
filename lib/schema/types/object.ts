import type { Document } from "mongodb";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { keyOrderOf, withKeyOrder } from "../../values/hidden-form";
import { getOwn, isPlainObject, childOf, put, setOwn } from "../../values/objects";
import { checkObject } from "../check";
import {
  anyWithin,
  type Field,
  type FieldTable,
  type FieldType,
  holdsCustom,
  isTagged,
  type Loading,
  type Storing,
  type Tag,
  type ToJson,
} from "../field";
import { objectSchema } from "../json-schema";
import { castOperand, LENIENT, toLive, toStored } from "../values";
import { ANYTHING } from "./any";
import { SCALAR } from "./scalar";

/** An object with declared fields. */
export function objectOf(fields: FieldTable): FieldType {
  return { ...OBJECT, fields };
}

const rowFields = new WeakMap<FieldTable, Field>();

/** A whole row, for the walks that start from a field. */
export function rowField(fields: FieldTable): Field {
  let field = rowFields.get(fields);
  if (field === undefined) rowFields.set(fields, (field = { ...objectOf(fields), name: "", key: "" }));
  return field;
}

function tableOf({ fields }: Field, object?: unknown, by: "name" | "key" = "name"): FieldTable {
  return (fields as FieldTable).ofVariant(object, by);
}

export const OBJECT: FieldType = {
  ...SCALAR,
  kind: "nested",
  expected: "an object",
  cast: (given) => (isPlainObject(given) ? given : undefined),
  withFields(change) {
    return { ...this, fields: change(this.fields as FieldTable) };
  },

  // The keys keep their order, which counts when whole objects are compared.
  operand(given, path) {
    if (!isPlainObject(given)) return undefined;
    const cast: Document = {};
    for (const [name, value] of Object.entries(given)) {
      const field = tableOf(this, given).named(name);
      setOwn(cast, field?.key ?? name, field ? castOperand(field, value, `${path}.${name}`) : value);
    }
    return cast;
  },
  check(live, path, checking) {
    checkObject(tableOf(this, live), live as Document, path, checking);
  },
  load(stored, loading) {
    return isPlainObject(stored) ? liveObject(tableOf(this, stored, "key"), stored, loading) : copyValue(stored);
  },
  store(live, before, storing) {
    if (!isPlainObject(live)) return ANYTHING.store(live, before, storing);
    // A copy is stored anew as a whole, which would change the bytes of an unedited value of a user's type.
    if (this.copy && holdsCustom(this) && isSame(live, toLive(this, before, LENIENT))) return before;
    const earlier = isPlainObject(before) && !this.copy ? before : undefined;
    return withKeyOrder(storedObject(tableOf(this, live), live, earlier, storing), keyOrderOf(earlier));
  },
  diff(differ, path, before, after) {
    if (this.copy) differ.copy(path, after);
    else differ.byKeys(this, path, before, after);
  },
  children(live, before) {
    return tableOf(this, live ?? before).list.map((field) => ({
      field,
      at: isPlainObject(live) ? field.name : undefined,
      value: childOf(live, field.name),
      before: childOf(before, field.name),
    }));
  },
  json(live, tag, inner) {
    if (!isPlainObject(live)) return ANYTHING.json(live, tag, inner);
    const table = tableOf(this, live);
    // An id that is sent back finds its row only with its keys in the order that they have.
    const fields = this.key === "_id" ? Object.keys(live).flatMap((name) => table.named(name) ?? []) : table.list;
    return jsonObject(fields, ({ name }) => getOwn(live, name), tag, inner);
  },
  jsonSchema() {
    return { ...objectSchema(tableOf(this)), bsonType: ["object"] };
  },
};

/** The keys keep their stored order, by which alone the server finds an equal object, such as a compound id. */
export function liveObject(table: FieldTable, stored: Document, loading: Loading = {}, live: Document = {}): Document {
  for (const key of Object.keys(stored)) {
    const field = table.storedAs(key);
    if (field && stored[key] !== undefined) live[field.name] = toLive(field, stored[key], loading);
    else if (loading.undeclared && !table.named(key)) setOwn(live, key, copyValue(stored[key]));
  }
  return live;
}

/** What `before` has that is not declared is kept. New keys take the declared order. */
export function storedObject(table: FieldTable, live: Document, before?: Document, storing: Storing = {}): Document {
  const stored: Document = { ...before };
  for (const field of table.list) {
    if (field.stored === false) continue;
    const value = toStored(field, getOwn(live, field.name), before && getOwn(before, field.key), storing);
    if (value !== undefined) stored[field.key] = value;
    else if (before && !storing.unreadable?.(field)) delete stored[field.key];
  }
  return stored;
}

export function jsonObject(
  fields: readonly Field[],
  read: (field: Field) => unknown,
  tag: Tag | undefined,
  inner: ToJson,
): Document {
  const json: Document = {};
  for (const field of fields) {
    if (field.hidden || field.stored === false) continue;
    const tagged = tag === undefined || isTagged(field, tag);
    if (tagged || anyWithin(field, (one) => isTagged(one, tag)))
      put(json, field.name, inner(field, read(field), tagged ? undefined : tag));
  }
  return json;
}
