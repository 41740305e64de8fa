import { QueryError } from "../errors";
import { describe, isPlainObject } from "../values/objects";
import { fieldPath, overlaps } from "../values/paths";
import { orderedEntries } from "./sort";

/** The fields by which a cluster spreads a collection's rows over its shards, in order. */
export type ShardKey = readonly (readonly [path: string, kind: 1 | "hashed"])[];

const EXAMPLE = `such as { shop: 1 } or { device: "hashed" }`;

export function parseShardKey(given: unknown): ShardKey {
  if (!isPlainObject(given) || Object.keys(given).length === 0)
    throw new QueryError(`A shard key is an object of fields, ${EXAMPLE}, but this is ${describe(given)}.`);
  const key = orderedEntries(given, "shardKey").map(([path, kind]) => {
    if (kind === 1 || kind === "hashed") return [fieldPath(path, "shardKey"), kind] as const;
    throw new QueryError(`"${path}" of a shard key must be 1 or "hashed", but is ${describe(kind)}.`);
  });
  if (key.filter(([, kind]) => kind === "hashed").length > 1)
    throw new QueryError(`A shard key can have only one "hashed" field. Make the others 1.`);
  const nested = key.find(([path], place) => key.slice(0, place).some(([other]) => overlaps(path, other)));
  if (nested) throw new QueryError(`"${nested[0]}" overlaps another field of the shard key. Keep one of the two.`);
  return key;
}

/** As users write it. */
export function shardKeyText(key: ShardKey): string {
  return `{ ${key.map(([path, kind]) => `${path}: ${JSON.stringify(kind)}`).join(", ")} }`;
}
