// Chooses each field's declaration from the tally of its values.

import { type Field, type Scalar, scalar, type Type } from "../generate/description";
import { quoted } from "../generate/literals";
import { avoidMembers, isDeclarable } from "../generate/names";
import type { Tally } from "./tally";

const SCALARS: readonly Scalar[] = ["String", "Boolean", "Date", "ObjectId", "Decimal128", "UUID", "Buffer"];
const NUMBERS = ["Int32", "Double", "Long"];

/** A key that is itself data: an id, a number or a date. */
const DATA_KEY = /^(?:[\da-f]{24}|[\da-f-]{36}|\d[\d:/TZ -]*)$/i;

export function rowFields(rows: Tally, notes: string[]): Field[] {
  if (rows.overflows) notes.push(`The rows have over ${rows.keys.size} different keys, and the rest were left out.`);
  for (const key of rows.keys.keys())
    if (!isDeclarable(key)) notes.push(`No field can have the key ${quoted(key)}. It stays in the rows, unloaded.`);
  const fields = fieldsOf(rows).flatMap((field) => {
    if (field.key !== "_id") return [field];
    const name = field.type.kind === "scalar" && field.type.name;
    // Poutine makes these two kinds of id, and only a view can have an array as its id.
    if (name === "ObjectId") return [];
    if (name === "UUID") return [{ ...field, options: {} }];
    return [field.type.kind === "array" ? { ...field, type: scalar("Object") } : field];
  });
  return avoidMembers(fields, "model");
}

function fieldsOf(holder: Tally): Field[] {
  const total = holder.kinds.get("object") ?? 0;
  return [...holder.keys].filter(([key]) => isDeclarable(key)).map(([key, tally]) => fieldOf(key, tally, total));
}

function fieldOf(key: string, tally: Tally, total: number): Field {
  const notes: string[] = [];
  const type = typeOf(tally, notes);
  // `required` refuses "" too.
  const isAlwaysThere = tally.count === total && !tally.hasEmptyText;
  const field = { key, name: key, type, notes, options: isAlwaysThere ? { required: true } : {} };
  const remark = tally.nulls > 0 ? { remark: `null in ${tally.nulls} of ${total} sampled.` } : {};
  if (type.kind !== "object") return { ...field, ...remark };

  // In the implied form, a required field requires its object too.
  const demands = (one: Field): boolean =>
    !!one.options.required || (one.type.kind === "object" && one.type.implied && one.type.fields.some(demands));
  const implied = type.fields.some(demands) === isAlwaysThere && key !== "type";
  return { ...field, ...remark, type: { ...type, implied }, options: implied ? {} : field.options };
}

function typeOf(tally: Tally, notes: string[]): Type {
  const anything = (why: string): Type => {
    notes.push(`${why}, so it is declared to hold anything.`);
    return scalar("Object");
  };
  const kinds = [...tally.kinds.keys()];
  if (kinds.length === 0) return anything("Was null wherever it was sampled");
  if (kinds.every((kind) => NUMBERS.includes(kind)) && !(tally.hasHugeLong && kinds.includes("Double")))
    return scalar(numberType(tally, kinds));
  if (kinds.length > 1) {
    const counts = [...tally.kinds]
      .sort(([, one], [, other]) => other - one)
      .map(([kind, count]) => `${count} ${kind}`);
    return anything(`Has mixed types (${counts.join(", ")})`);
  }
  const [kind] = kinds;
  if (kind === "array") {
    const item = tally.items ? typeOf(tally.items, notes) : anything("Had no item to sample");
    return { kind, item: { type: item, options: {} } };
  }
  if (kind !== "object") {
    const name = SCALARS.find((one) => one === kind);
    return name ? scalar(name) : anything(`Holds the BSON type ${kind}, which no field type stands for`);
  }
  const keys = [...tally.keys.keys()];
  if (tally.overflows) return anything("Has too many keys or levels to list");
  if (keys.length === 0) return anything("Was empty wherever it was sampled");
  if (keys.every((key) => DATA_KEY.test(key))) return anything("Has ids, numbers or dates as its keys");
  const odd = keys.find((key) => !isDeclarable(key));
  if (odd !== undefined) return anything(`Has the key ${quoted(odd)}, which no field can have`);
  return { kind, implied: true, fields: avoidMembers(fieldsOf(tally), "object") };
}

/** `Number` stores a whole number as an Int32, so a field that is always another type keeps that type. */
function numberType({ hasHugeLong, hasWholeDouble }: Tally, kinds: readonly string[]): Scalar {
  if (hasHugeLong || kinds.join() === "Long") return "BigInt";
  return hasWholeDouble && kinds.join() === "Double" ? "Double" : "Number";
}
