import type { Document } from "mongodb";
import { returnsRows, type Handler, immediate, type Operation, type Source } from "../operation/operation";
import { mapRows } from "../operation/result";
import { keyPathsOf } from "../operation/row-identity";
import { isReplacement } from "../query/change";
import { allOf } from "../query/filters";
import { alsoLoading, loadsAll } from "../query/projection";
import { literal } from "../query/selector";
import type { ShardKey } from "../query/shard-key";
import { equalitiesOf } from "../query/upsert";
import { copyValue } from "../values/copy";
import { storedForms } from "../values/exact";
import { dropPath, getPath, overlaps } from "../values/paths";
import { Declarations, type Owner } from "./declarations";

/** Functions, since a model may declare the key's fields after its collection. */
const declared = new Declarations<() => ShardKey>(true);

export function declareShardKey(owner: Owner, storedKey: () => ShardKey): void {
  declared.add(owner, storedKey, "shardKey");
}

/** In stored names. */
export function shardKeyOf({ target, handle }: Source): ShardKey | undefined {
  return declared.isEmpty ? undefined : declared.on({ target, pool: handle.pool }).at(-1)?.();
}

/** Loads the key along with the `_id`. Where `omit` or a role leaves it out, only the row's stored form keeps it. */
export function loadShardKeyStep(operation: Operation): Handler | undefined {
  if (!returnsRows(operation) || loadsAll(operation)) return undefined;
  const paths = operation.kind === "find" && operation.archived ? [] : keyPathsOf(operation);
  if (paths.length === 0) return undefined;
  const omitted = operation.omit.filter((path) => paths.some((other) => overlaps(path, other)));
  const withoutOmitted = (rows: Document[]): Document[] => {
    for (const row of operation.target.definition ? rows : []) storedForms.set(row, copyValue(row));
    for (const path of omitted) dropPath(rows, path);
    return rows;
  };
  return immediate(async (next) => {
    const result = await next({ ...operation, ...alsoLoading(operation, paths) });
    return omitted.length > 0 ? mapRows(result, withoutOmitted) : result;
  });
}

/** A whole row that is stored under its `_id`, as by `save` and `restore`, names its shard key too. */
export function keyedUpsertStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "update" || !operation.upsert || !isReplacement(operation.change)) return undefined;
  const key = givenKeyFilter(operation, operation.change);
  if (Object.keys(key).length === 0) return undefined;
  const named = equalitiesOf(operation.filter).map(([path]) => path);
  if (!named.includes("_id")) return undefined;
  for (const path of named) delete key[path];
  return immediate((next) => next({ ...operation, filter: allOf(operation.filter, key) }));
}

/** The equalities for as much of the shard key as a caller's values have. */
export function givenKeyFilter(source: Source, values: Document): Document {
  const given = keyPathsOf(source).filter((path) => getPath(values, path) !== undefined);
  return Object.fromEntries(given.map((path) => [path, literal(getPath(values, path))]));
}
