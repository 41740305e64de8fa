// The fields of a class and of its variants, which share a collection or a place in a row.

import union from "lodash/union";
import type { Document } from "mongodb";
import { type Role, ROLES } from "../config/settings";
import { pickKeys } from "../values/objects";
import { joined, parentsOf } from "../values/paths";
import { withoutOptions } from "./descriptor";
import { anyWithin, type Field, FieldTable, type Variety } from "./field";
import { objectSchema } from "./json-schema";
import { NORMALIZING } from "./normalizer";
import { type Marks, resolveInEach } from "./paths";
import { ANYTHING } from "./types/any";
import { rowField } from "./types/object";

/** Unites the tables of variants into one table, with every field that a row of any variant may have. */
export function unionOf([base, ...others]: readonly FieldTable[], variety?: Variety): FieldTable {
  const byKey = new Map(base.list.map((field) => [field.key, field]));
  const names = new Set(base.names);
  for (const field of others.flatMap(({ list }) => list)) {
    const known = byKey.get(field.key);
    if (known) {
      byKey.set(field.key, known === field ? known : eitherOf(known, field));
      continue;
    }
    // Two variants may store one name under two keys. The second then goes by its key.
    const name = [field.name, field.key].find((one) => !names.has(one)) ?? `\0${field.key}`;
    names.add(name);
    byKey.set(field.key, name === field.name ? field : { ...field, name });
  }
  return new FieldTable([...byKey.values()], variety);
}

/** Unites two variants' declarations of a field. The result has their shared type, and the stricter of their limits. */
function eitherOf(one: Field, other: Field): Field {
  const { name, key } = one;
  const both = [one, other];
  const shared = sharedType(one, other);
  const has = (test: (field: Field) => boolean): boolean =>
    both.some((field) => (shared ? test(field) : anyWithin(field, test)));
  const level = (use: "read" | "write"): Role | undefined =>
    ROLES.findLast((role) => has((field) => field[use] === role));
  return {
    ...(shared ?? ANYTHING),
    name,
    key,
    read: level("read"),
    write: level("write"),
    hidden: has(({ hidden }) => !!hidden),
    ...(both.some(({ select }) => select === false) && { select: false }),
    immutable: has(({ immutable }) => !!immutable),
    unique: both.some(({ unique }) => unique),
    index: both.some(({ index }) => index),
    tags: union(one.tags, other.tags),
    declarations: both.flatMap((field) => field.declarations ?? field),
    ...(NORMALIZING.every((option) => one[option] === other[option]) &&
      shared &&
      pickKeys(one, [...NORMALIZING, "normalizer"])),
    automatic: both.every(({ automatic }) => automatic),
    ...(both.every(({ stored }) => stored === false) && { stored: false }),
  };
}

function sharedType(one: Field, other: Field): Field | undefined {
  if (one.kind !== other.kind || one.custom !== other.custom) return undefined;
  if (one.recursion ?? other.recursion)
    return one.recursion?.of === other.recursion?.of ? withoutOptions(one) : undefined;
  if (one.fields && other.fields)
    return { ...rowField(unionOf([one.fields, other.fields])), markKey: one.markKey ?? other.markKey };
  const type = withoutOptions(one);
  if (one.item && other.item) return { ...type, item: eitherOf(one.item, other.item) };
  // Levels cannot reach inside a Map's values, so nothing is lost there.
  return one.entry && other.entry ? { ...type, entry: eitherOf(one.entry, other.entry) } : type;
}

/** The marks of the embedded objects that these stored paths lead into. An object that is loaded without its mark has no class. */
export function marksAround(table: FieldTable, paths: readonly string[]): string[] {
  return paths.flatMap(parentsOf).flatMap((path) =>
    resolveInEach(table, path, "key").flatMap(({ field }) => {
      while (field?.item) field = field.item;
      return field?.markKey === undefined ? [] : `${path}.${field.markKey}`;
    }),
  );
}

/** Narrows a table to the variants that `marks` names. Arrays are left alone, since each item has its own variant. */
export function narrowedToVariants(table: FieldTable, marks: Marks, path = ""): FieldTable {
  if (!table.hasVariants) return table;
  const variantFields = table.variety?.byMark.get(marks(joined(path, table.variety.field.key)));
  const others = table.list.filter(({ name }) => !variantFields?.named(name));
  const narrowed = (field: Field): Field =>
    field.fields && !field.recursion
      ? { ...field, fields: narrowedToVariants(field.fields, marks, joined(path, field.key)) }
      : field;
  return variantFields
    ? new FieldTable([...others, ...variantFields.list].map(narrowed))
    : table.changed((list) => list.map(narrowed));
}

export interface VariantFields {
  readonly mark: string;
  readonly fields: FieldTable;
}

/** An object has to suit the base, and the variant whose mark it has. */
export function variantsSchema(base: FieldTable, key: string, variants: readonly VariantFields[]): Document {
  const cases = variants.map(({ mark, fields }) => ({
    anyOf: [
      { not: { bsonType: "object", required: [key], properties: { [key]: { enum: [mark] } } } },
      objectSchema(fields),
    ],
  }));
  return { ...objectSchema(base), ...(cases.length > 0 && { allOf: cases }) };
}
