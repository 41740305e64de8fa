import { copyValue } from "../../values/copy";
import { childOf, defineMethod, IS_DATA, isContainer, itemsOf } from "../../values/objects";
import { checkValue } from "../check";
import { withDefaults } from "../defaults";
import { anyWithin, type Field, type FieldType, type Loading, type Child } from "../field";
import { earlierItems } from "../items";
import { valueSchema } from "../json-schema";
import { castOperand, castValue, isPresented, presented, LENIENT, toLive, toStored } from "../values";
import { ANYTHING } from "./any";
import { boundsAs, SCALAR } from "./scalar";

export function arrayOf(item: Field): FieldType {
  return isPresented(item) ? { ...ARRAY, item, present } : { ...ARRAY, item };
}

/** An array whose methods give each object that they add its defaults at once, and not only at the save. */
export function completingArrayOf(item: Field): FieldType {
  return { ...ARRAY, item, present };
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
    return Array.isArray(given) && !isOneItem(itemOf(this), given) ? Array.from(given, one) : one(given);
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
    const earlier = earlierItems(live, itemsOf(before), storing.identities, (one) => toLive(item, one, LENIENT));
    const stored = Array.from(live, (one, place) => toStored(item, one, earlier[place], storing) ?? null);
    return linked(stored, live, storing);
  },
  diff(differ, path, before, after) {
    differ.byItems(itemOf(this), path, before, after);
  },
  children(live, before, identities) {
    const [field, items, old] = [itemOf(this), itemsOf(live), itemsOf(before)];
    const earlier = earlierItems(items, old, identities);
    const children: Child[] = Array.from(items, (value, at) => ({ field, at, value, before: earlier[at] }));
    const kept = new Set(earlier);
    for (const item of old)
      if (!kept.has(item)) children.push({ field, at: undefined, value: undefined, before: item });
    return children;
  },
  jsonSchema() {
    return { bsonType: ["array"], items: valueSchema(itemOf(this)), ...boundsAs("minItems", "maxItems", this) };
  },
};

/** A point, or a value of a user's type, may be given as an array itself. */
function isOneItem(item: Field, given: readonly unknown[]): boolean {
  const suits = (value: unknown): boolean => value === null || item.cast(value) !== undefined;
  if (item.kind === "point") return item.cast(given) !== undefined;
  return item.custom !== undefined && !given.every(suits) && Array.isArray(item.cast(given));
}

/** How many of each method's arguments come before the items that it adds. */
const ADDING = { push: 0, unshift: 0, splice: 2 };

/** Makes the array's methods turn each plain value that they add into a Map or an embedded instance. */
function present(this: Field, live: unknown, holder: object | undefined): unknown {
  if (!Array.isArray(live) || !Object.isExtensible(live)) return live;
  const item = itemOf(this);
  // A default in a field with a level waits for the save, or it would pass for a write of the current role.
  const isGuarded = anyWithin(item, ({ write }) => write !== undefined);
  const admit = (given: unknown): unknown => {
    if (!isContainer(given) || IS_DATA in given) return presented(item, given, holder);
    // An item that comes back after it was taken out stays the object that its caller holds.
    const isBack = !item.present && item.fields?.storedAs("_id") && childOf(given, "_id") !== undefined;
    const value = isBack ? given : copyValue(given);
    return presented(item, castValue(item, isGuarded ? value : withDefaults(item, value, holder)), holder);
  };
  for (const [name, own] of Object.entries(ADDING)) {
    defineMethod(live, name, (array, args) =>
      Reflect.apply(Array.prototype[name as keyof typeof ADDING], array, [
        ...args.slice(0, own),
        ...args.slice(own).map(admit),
      ]),
    );
  }
  return live;
}

function linked(copy: unknown[], original: readonly unknown[], { identities }: Loading): unknown[] {
  if (identities === undefined) return copy;
  for (const [place, item] of copy.entries()) identities.link(item, original[place]);
  return identities.link(copy, original);
}
