import { ObjectId, type Document } from "mongodb";
import type { Operation } from "../database/operation";
import { alsoSetting, isReplacement, writtenPaths, type Change } from "../query/change";
import { allOf, clausesOf, filterOf } from "../query/filters";
import { hexPair } from "../query/selector";
import { equalitiesOf } from "../query/upsert";
import { ownOperation } from "./derived";

/**
 * An upsert that fails if it meets a row that has appeared since the read, instead of updating it unseen. Where the id
 * is known, it matches nothing, and meets the row as a duplicate. Otherwise it sets a new id, which no row may change to.
 */
export function insertOnly(operation: Operation): [Operation, id: unknown] {
  const change = operation.change as Change;
  const filter = filterOf(
    clausesOf(operation.filter).map(([key, condition]) => [
      key,
      (key === "_id" && hexPair(condition)?.[1]) || condition,
    ]),
  );
  const fields: Document = isReplacement(change)
    ? change
    : { ...(change as Document).$setOnInsert, ...(change as Document).$set };
  const known: unknown = fields._id ?? equalitiesOf(filter).find(([path]) => path === "_id")?.[1];
  const { kind, arrayFilters, carry, returning, omit, options } = operation;
  const parts = {
    kind,
    arrayFilters,
    carry,
    returning,
    fields: operation.fields,
    omit,
    upsert: true,
    options: { collation: options.collation },
  };
  const inParts =
    equalitiesOf(filter).some(([path]) => path.startsWith("_id.")) ||
    writtenPaths(change)?.some((path) => /^_id\b/.test(path));
  if (known !== undefined || inParts)
    return [ownOperation(operation, { ...parts, change, filter: allOf(filter, { _id: { $exists: false } }) }), known];
  const id = new ObjectId();
  return [ownOperation(operation, { ...parts, filter, change: alsoSetting(change, { _id: id }) }), id];
}
