import { type Document, MongoServerError, ObjectId } from "mongodb";
import { DuplicateKeyError } from "../../errors";
import { innerOperation } from "../../operation/internal";
import type { Update } from "../../operation/operation";
import { keyPathsOf } from "../../operation/row-identity";
import { isOf } from "../../pool/error-classes";
import { alsoSetting, isReplacement, writtenPaths, type Change } from "../../query/change";
import { allOf, inSpelling } from "../../query/filters";
import { equalitiesOf } from "../../query/upsert";
import { fillPath, isWithin } from "../../values/paths";

const IMMUTABLE_FIELD = 66;

/** True for the errors that an insert-only upsert throws when it meets a row. */
export function hasMetRow(error: unknown): boolean {
  return error instanceof DuplicateKeyError || (isOf(error, MongoServerError) && error.code === IMMUTABLE_FIELD);
}

/**
 * An upsert that fails if it meets a row that has appeared since the read, instead of updating it unseen. Where the id
 * is known, it matches nothing, and meets the row as a duplicate. Otherwise it sets a new id, which no row may change to.
 * `newRow` has as much of the new row's id and shard key as is known.
 */
export function insertOnly(operation: Update): [Update, newRow: Document] {
  const { change } = operation;
  const filter = inSpelling(operation.filter, 0);
  const fields: Document = isReplacement(change)
    ? change
    : { ...(change as Document).$setOnInsert, ...(change as Document).$set };
  const given = [...Object.entries(fields), ...equalitiesOf(filter)];
  const known: unknown = fields._id ?? equalitiesOf(filter).find(([path]) => path === "_id")?.[1];
  const key: Document = {};
  for (const [path, value] of given)
    if (keyPathsOf(operation).some((one) => isWithin(one, path))) fillPath(key, path, value);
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
  // An id that the change itself sets makes it fail on every other row, so only the row of that id has to be left out.
  const isSet = !inParts && (isReplacement(change) ? change : (change as Document).$set)?._id !== undefined;
  if (isSet && !("_id" in filter))
    return [upsert(change, allOf(filter, { _id: { $ne: known } })), { ...key, _id: known }];
  if (known !== undefined || inParts)
    return [upsert(change, allOf(filter, { _id: { $exists: false } })), { ...key, _id: known }];
  const id = new ObjectId();
  return [upsert(alsoSetting(change, { _id: id }), filter), { ...key, _id: id }];
}
