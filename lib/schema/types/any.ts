import type { Document } from "mongodb";
import { checkKey, copyDocument } from "../../values/checked-copy";
import { copyValue, MAX_DEPTH, tooDeep } from "../../values/copy";
import { isSame } from "../../values/equality";
import { keyOrderOf, withKeyOrder } from "../../values/hidden-form";
import type { Identities } from "../../values/identities";
import { isContainer, isPlainObject, itemsOf, childOf, put } from "../../values/objects";
import type { Field, FieldType } from "../field";
import { earlierItems } from "../items";
import { SCALAR } from "./scalar";

export const ANY: FieldType = {
  ...SCALAR,
  kind: "any",
  expected: "a value",
  cast: (given) => given,
  load: (stored, { identities }) => copyValue(stored, identities),
  store: (live, before, { identities }) => storeAny(live, before, identities, []),
  diff(differ, path, before, after) {
    if (Array.isArray(after)) differ.byItems(ANYTHING, path, before, after);
    else differ.byKeys(this, path, before, after);
  },
  jsonSchema: () => ({}),
};

/** Any object. Only YAML models name this type. */
export const HASH: FieldType = {
  ...ANY,
  kind: "hash",
  expected: "an object",
  cast: (given) => (isPlainObject(given) ? given : undefined),
  jsonSchema: () => ({ bsonType: ["object"] }),
};

/** The field of a value that no declaration covers. */
export const ANYTHING: Field = { ...ANY, name: "", key: "" };

function storeAny(live: unknown, before: unknown, identities: Identities | undefined, trail: string[]): unknown {
  if (!isContainer(live))
    return before !== undefined && isSame(live, copyValue(before)) ? before : copyDocument(live, trail);
  if (trail.length > MAX_DEPTH) throw tooDeep(trail.join("."));
  const inner = (key: string | number, earlier: unknown): unknown =>
    storeAny((live as Document)[key], earlier, identities, [...trail, String(key)]);
  let stored: Document = {};
  if (Array.isArray(live)) {
    const earlier = earlierItems(live, itemsOf(before), identities, copyValue);
    stored = Array.from(live, (_, place) => inner(place, earlier[place]) ?? null);
  } else {
    for (const key of Object.keys(live)) {
      checkKey(key);
      put(stored, key, inner(key, childOf(before, key)));
    }
    withKeyOrder(stored, isPlainObject(before) ? keyOrderOf(before) : undefined);
  }
  return identities ? identities.link(stored, live) : stored;
}
