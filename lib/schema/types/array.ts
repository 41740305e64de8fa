import { copyValue } from "../../values/copy";
import { itemsOf } from "../../values/objects";
import { checkValue } from "../check";
import type { Field, FieldType, Loading, Part } from "../field";
import { earlierItems } from "../items";
import { valueSchema } from "../json-schema";
import { castOperand, toLive, toStored } from "../values";
import { ANYTHING } from "./any";
import { boundsAs, SCALAR } from "./scalar";

export function arrayOf(item: Field): FieldType {
  return { ...ARRAY, item };
}

function itemOf({ item = ANYTHING }: Field): Field {
  return item;
}

const ARRAY: FieldType = {
  ...SCALAR,
  kind: "array",
  expected: "an array",
  unit: "item",
  sizeOf: (live) => (live as unknown[]).length,
  cast: (given) => (Array.isArray(given) ? given : undefined),
  // An array is compared with whole arrays, and with single items.
  operand(given, path) {
    const one = (value: unknown): unknown => castOperand(itemOf(this), value, path);
    return Array.isArray(given) ? Array.from(given, one) : one(given);
  },
  check(live, path, checking) {
    for (const [place, one] of itemsOf(live).entries()) checkValue(itemOf(this), one, `${path}.${place}`, checking);
  },
  load(stored, loading) {
    if (!Array.isArray(stored)) return copyValue(stored);
    const live = stored.map((one) => toLive(itemOf(this), one, loading));
    return linked(live, stored, loading);
  },
  store(live, before, storing) {
    if (!Array.isArray(live)) return ANYTHING.store(live, before, storing);
    const item = itemOf(this);
    const earlier = earlierItems(live, itemsOf(before), storing.identities, (one) => toLive(item, one));
    const stored = Array.from(live, (one, place) => toStored(item, one, earlier[place], storing) ?? null);
    return linked(stored, live, storing);
  },
  diff(differ, path, before, after) {
    differ.byItems(itemOf(this), path, before, after);
  },
  parts(live, before, identities) {
    const [field, items, old] = [itemOf(this), itemsOf(live), itemsOf(before)];
    const earlier = earlierItems(items, old, identities);
    const parts: Part[] = Array.from(items, (value, at) => ({ field, at, value, before: earlier[at] }));
    const kept = new Set(earlier);
    for (const item of old) if (!kept.has(item)) parts.push({ field, at: undefined, value: undefined, before: item });
    return parts;
  },
  jsonSchema() {
    return { bsonType: ["array"], items: valueSchema(itemOf(this)), ...boundsAs("minItems", "maxItems", this) };
  },
};

function linked(copy: unknown[], original: readonly unknown[], { identities }: Loading): unknown[] {
  if (identities === undefined) return copy;
  for (const [place, item] of copy.entries()) identities.link(item, original[place]);
  return identities.link(copy, original);
}
