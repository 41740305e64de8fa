// Find-and-modify, which needs more care than the driver's helper takes. With `raw`, the objects in an error come as
// bytes too, and the driver then fails on a stepdown. And the server answers a retry with the whole row, whatever the
// projection. So the row is asked for inside an array, where the driver can leave it as bytes, and is trimmed here.
import { BSON, type Document } from "mongodb";
import { partlyApplied } from "../operation/failure";
import { AS_A_WRITE_SEES } from "../operation/internal";
import { asUpdate, type RowChange } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import { rowFilter } from "../operation/row-identity";
import { type Connection, ignore } from "../pool/lender";
import { isReplacement } from "../query/change";
import { editOf, withEdits } from "../query/edits";
import { loadsAll, project, type Projection, sliceOf } from "../query/projection";
import type { ArraySlice } from "../query/query";
import { keepBytes } from "../values/exact";
import { getPath, headOf } from "../values/paths";
import { scratchField } from "../values/scratch-field";
import { decodeExactly, decoder, decodesOtherwise } from "./decode";
import { collectionOf, sortOf, writeOptions } from "./options";
import { sendRead } from "./read";
import { statementOf } from "./statement";
import { sendWrite } from "./write";

const ROW = scratchField("row");
const AS_BYTES: Document = Object.assign(Object.create(null) as Document, { [ROW]: true });

export async function modify(operation: RowChange, connection: Connection): Promise<Result> {
  const { filter, change } = operation.kind === "update" ? statementOf(operation) : { ...operation, change: undefined };
  const { upsert, arrayFilters } = asUpdate(operation);
  const { returning, sort, target } = operation;
  // A user's client may decode with another copy of bson.
  const mustDecode = operation.pool.settings.client !== undefined || decodesOtherwise(connection);
  const needsBytes = target.definition !== undefined || mustDecode || !loadsAll(operation);
  // Automatic encryption refuses an expression that holds encrypted fields.
  const isWrapped = needsBytes && !connection.client.options.autoEncryption;
  const collection = collectionOf(operation, connection);
  const options = {
    ...writeOptions(operation, connection),
    ...(arrayFilters && { arrayFilters }),
    ...(isWrapped ? { projection: { _id: 0, [ROW]: [topLevelOf(operation)] }, fieldsAsRaw: AS_BYTES } : {}),
    ...(change && { upsert, returnDocument: returning }),
    sort: sortOf(sort),
    includeResultMetadata: true as const,
  };
  const { value, lastErrorObject = {} } = await sendWrite(operation, connection, () => {
    if (change === undefined) return collection.findOneAndDelete(filter, options);
    return isReplacement(change)
      ? collection.findOneAndReplace(filter, change, options)
      : collection.findOneAndUpdate(filter, change, options);
  });
  const count = (change ? lastErrorObject.updatedExisting : value) ? 1 : 0;
  if (!needsBytes)
    return resultOf({ rows: value ? [value] : [], count, modified: count, upsertedId: lastErrorObject.upserted });
  const rows = value ? [await rowIn(value, operation, connection)] : [];
  const { upserted } = decoder(operation, connection)(bytesOf(lastErrorObject));
  return resultOf({ rows, count, modified: count, upsertedId: upserted });
}

/** An expression for the row, without the top-level fields of which nothing is wanted. */
function topLevelOf({ fields, omit }: Projection): unknown {
  if (fields === undefined && omit.length === 0) return "$$ROOT";
  const isAmong = (keys: readonly string[]): Document => ({ $in: ["$$this.k", { $literal: keys }] });
  const cond = fields ? isAmong(["_id", ...fields.map(headOf)]) : { $not: isAmong(omit) };
  return { $arrayToObject: { $filter: { input: { $objectToArray: "$$ROOT" }, cond } } };
}

async function rowIn(value: Document, operation: RowChange, connection: Connection): Promise<Document> {
  const sent: Buffer | undefined = Buffer.isBuffer(value[ROW]?.[0]) ? value[ROW][0] : undefined;
  let bytes = sent ?? bytesOf(value);
  for (const slice of operation.slices ?? []) bytes = await withSlice(bytes, slice, operation, connection);
  const row = decoder(operation, connection)(bytes);
  if (!sent && operation.target.definition && !operation.slices) await learnExactTypes(row, operation, connection);
  return loadsAll(operation) ? row : project(row, operation);
}

/** The driver has decoded this row, and so lost BSON types. The stored row has them, wherever it has not changed since. */
async function learnExactTypes(row: Document, operation: RowChange, connection: Connection): Promise<void> {
  const bytes = await sendRead(operation, connection, ({ session }) =>
    collectionOf(operation, connection).findOne<Buffer>(rowFilter(operation, row), {
      session,
      ...(!session?.inTransaction() && AS_A_WRITE_SEES),
      raw: true,
    }),
  ).catch(ignore);
  if (bytes) keepBytes(row, bytes);
}

async function withSlice(
  bytes: Buffer,
  slice: ArraySlice,
  operation: RowChange,
  connection: Connection,
): Promise<Buffer> {
  const row = decodeExactly(bytes);
  const items = getPath(row, slice.path);
  if ("$slice" in slice)
    return Array.isArray(items) ? bytesOf(withEdits(row, [editOf(slice.path, sliceOf(items, slice.$slice))])) : bytes;
  const match = Array.isArray(items) ? await firstMatch(items, slice.$elemMatch, operation, connection) : undefined;
  return bytesOf(withEdits(row, [editOf(slice.path, match)]));
}

/** Only the server knows what every operator means. */
async function firstMatch(
  items: readonly unknown[],
  $elemMatch: Document,
  operation: RowChange,
  connection: Connection,
): Promise<unknown[] | undefined> {
  const pipeline = [
    { $documents: { $literal: items.map((item, place) => ({ items: [item], place })) } },
    { $match: { items: { $elemMatch } } },
    { $limit: 1 },
    { $project: { place: 1 } },
  ];
  const [match] = await sendRead(operation, connection, ({ session, collation }) =>
    connection.db.aggregate(pipeline, { session, collation, readPreference: "primary" }).toArray(),
  ).catch((error: unknown) => Promise.reject(partlyApplied(error, operation)));
  return match && [items[match.place]];
}

function bytesOf(document: Document): Buffer {
  const bytes = BSON.serialize(document);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
