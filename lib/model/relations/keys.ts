import type { Document } from "mongodb";
import { isInstance, recordOf } from "../../record/instance";
import { isPlainObject } from "../../values/objects";
import { getPath } from "../../values/paths";
import { visible } from "../accessors";

/** The value of a key in an instance or a plain row. A path through an array gives a list. */
export function keyIn(row: object, path: string): unknown {
  const [name, ...rest] = path.split(".");
  const field = isInstance(row) ? recordOf(row).definition.fields.named(name) : undefined;
  return rest.reduce(descend, field ? visible(recordOf(row), field) : getPath(row, name));
}

function descend(value: unknown, key: string): unknown {
  if (Array.isArray(value)) return value.flatMap((item) => descend(item, key));
  return isPlainObject(value) ? getPath(value, key) : undefined;
}

export function among(key: string, ids: readonly unknown[]): Document {
  return { [key]: ids.length === 1 && !isPlainObject(ids[0]) ? ids[0] : { $in: ids } };
}
