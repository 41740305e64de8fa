import { ObjectId, type Document } from "mongodb";
import type { Update } from "../operation/operation";
import { innerOperation } from "../operation/upkeep";
import { alsoSetting, isReplacement, writtenPaths, type Change } from "../query/change";
import { allOf, inSpelling } from "../query/filters";
import { equalitiesOf } from "../query/upsert";

/**
 * An upsert that fails if it meets a row that has appeared since the read, instead of updating it unseen. Where the id
 * is known, it matches nothing, and meets the row as a duplicate. Otherwise it sets a new id, which no row may change to.
 */
export function insertOnly(operation: Update): [Update, id: unknown] {
  const { change } = operation;
  const filter = inSpelling(operation.filter, 0);
  const fields: Document = isReplacement(change)
    ? change
    : { ...(change as Document).$setOnInsert, ...(change as Document).$set };
  const known: unknown = fields._id ?? equalitiesOf(filter).find(([path]) => path === "_id")?.[1];
  const { kind, arrayFilters, carry, returning, omit, options } = operation;
  const upsert = (change: Change, filter: Document): Update =>
    innerOperation(
      operation,
      { kind, change, arrayFilters, carry, returning, upsert: true },
      { filter, fields: operation.fields, omit, options: { collation: options.collation } },
    );
  const inParts =
    equalitiesOf(filter).some(([path]) => path.startsWith("_id.")) ||
    writtenPaths(change)?.some((path) => /^_id\b/.test(path));
  if (known !== undefined || inParts) return [upsert(change, allOf(filter, { _id: { $exists: false } })), known];
  const id = new ObjectId();
  return [upsert(alsoSetting(change, { _id: id }), filter), id];
}
