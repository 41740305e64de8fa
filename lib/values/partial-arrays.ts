// A plain row has no record. So an array of which only some items were loaded is known by itself, wherever it is put.

import { QueryError } from "../errors";
import { MAX_DEPTH } from "./copy";
import { isPlainObject } from "./objects";
import { joined } from "./paths";

const partial = new WeakSet<object>();
let isInUse = false;

export function notePartial(value: unknown): void {
  if (!Array.isArray(value)) return;
  partial.add(value);
  isInUse = true;
}

/** Refuses a replacement, or values to set, that would put such an array in the place of the whole one. */
export function refusePartial(values: unknown, path = "", depth = 0): void {
  if (!isInUse || !isPlainObject(values) || depth > MAX_DEPTH) return;
  for (const [key, value] of Object.entries(values)) {
    if (partial.has(value)) throw onlyPartOf(joined(path, key));
    refusePartial(value, joined(path, key), depth + 1);
  }
}

export function onlyPartOf(path: string): QueryError {
  return new QueryError(
    `Only part of "${path}" was loaded, and this change would overwrite the rest. Load all of it, or change it with an update operator.`,
  );
}
