import type { Document } from "mongodb";
import { copyLoaded } from "../query/copy";
import { dropPath } from "../query/paths";
import type { Projection } from "../query/projection";
import { isPlainObject, setOwn } from "../query/values";

/** A copy of what the server's projection would have left of a row that had to be read whole. */
export function project(row: Document, { fields, omit }: Projection): Document {
  const kept = fields ? (pick(row, ["_id", ...fields]) as Document) : copyLoaded(row);
  for (const path of omit) dropPath(kept, path);
  return kept;
}

function pick(value: unknown, paths: readonly string[]): unknown {
  if (Array.isArray(value)) return value.map((item) => pick(item, paths)).filter((item) => item !== undefined);
  if (!isPlainObject(value)) return undefined;
  const picked: Document = {};
  for (const key of Object.keys(value)) {
    const inner = paths.filter((path) => path.startsWith(`${key}.`)).map((path) => path.slice(key.length + 1));
    const part: unknown = paths.includes(key)
      ? copyLoaded(value[key])
      : inner.length > 0
        ? pick(value[key], inner)
        : undefined;
    if (part !== undefined) setOwn(picked, key, part);
  }
  return picked;
}
