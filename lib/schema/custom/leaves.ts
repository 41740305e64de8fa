// Converts the values of users' types in the results that are otherwise left as they are.
import { isPlainObject, mapValues } from "../../values/objects";
import { type Field, holdsCustom, type ToJson } from "../field";

/** Returns a value with `map` applied to each value of a user's type in it. `by` says which names its keys are. */
export function mapCustom(
  field: Field | undefined,
  value: unknown,
  by: "name" | "key",
  map: (field: Field, value: unknown) => unknown,
): unknown {
  if (value === undefined || value === null || field === undefined || !holdsCustom(field)) return value;
  if (field.custom) return map(field, value);
  if (Array.isArray(value)) return value.map((item) => mapCustom(field.item ?? field, item, by, map));
  if (field.item) return mapCustom(field.item, value, by, map);
  if (!isPlainObject(value)) return value;
  const table = field.fields?.ofVariant(value, by);
  const childAt = (key: string): Field | undefined => (by === "name" ? table?.named(key) : table?.storedAs(key));
  return mapValues(value, (child, key) => mapCustom(field.entry ?? childAt(key), child, by, map));
}

/** Returns a plain live value in which each value of a user's type is as its `json` shows it. */
export function withCustomJson(field: Field, live: unknown): unknown {
  const unchanged: ToJson = (_, value) => value;
  return mapCustom(field, live, "name", (leaf, value) => leaf.json(value, undefined, unchanged));
}
