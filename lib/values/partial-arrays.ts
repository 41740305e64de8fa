// A plain row has no record. So an array of which only some items were loaded is known by itself, wherever it is put.

import { QueryError } from "../errors";
import { MAX_DEPTH } from "./copy";
import { isPlainObject } from "./objects";
import { joined } from "./paths";

const partial = new WeakSet<object>();
/** The rows of which no item was loaded, each with the path of that array. */
const lacking = new WeakMap<object, string>();
let isInUse = false;

export function notePartial(value: unknown): void {
  if (!Array.isArray(value)) return;
  partial.add(value);
  isInUse = true;
}

export function noteLacking(row: object, path: string): void {
  lacking.set(row, path);
  isInUse = true;
}

/** Refuses a replacement that has only part of an array, or none of it. */
export function refuseAsWhole(row: unknown): void {
  const path = isInUse ? lacking.get(row as object) : undefined;
  if (path !== undefined) throw onlyPartOf(path);
  refusePartial(row);
}

/** Refuses values that would put a partly loaded array in the place of the whole array. */
export function refusePartial(values: unknown, path = "", depth = 0): void {
  if (!isInUse || !isPlainObject(values) || depth > MAX_DEPTH) return;
  for (const [key, value] of Object.entries(values)) {
    if (partial.has(value) || lacking.get(values) === key) throw onlyPartOf(joined(path, key));
    refusePartial(value, joined(path, key), depth + 1);
  }
}

export function onlyPartOf(path: string): QueryError {
  return new QueryError(
    `Only part of "${path}" was loaded, and this change would overwrite the rest. Load all of it, or change it with an update operator.`,
  );
}
