import type { AbstractCursor, Document, FindCursor } from "mongodb";
import { QueryError } from "../../errors";
import type { Connection } from "../../pool/lender";
import { isByDistance } from "../../query/filters";
import { dropPath, getPath } from "../../query/paths";
import { alsoLoading, projectionOf, trim } from "../../query/projection";
import { hasWindow } from "../../query/query";
import { reversed, type Sort } from "../../query/sort";
import { resultOf, type Operation, type Result } from "../operation";
import { chosenIds, filtersFor } from "./chosen-ids";
import { collectionOf, readOptions, sortOf, type DriverOptions } from "./options";
import { perParentStages } from "./per-parent";
import { openStream } from "./stream";

/** Asks for all rows in the first reply, which the server still cuts at 16 MB. Its default is 101 rows. */
export const ALL_AT_ONCE = 1_000_000;
const KEYS = "__poutine_keys";

export async function find(operation: Operation, connection: Connection): Promise<Result> {
  if (operation.keyset) return findWithKeys(operation, connection);
  if (operation.edge) return find(await towardEdge(operation, connection), connection);
  const projection = projectionOf(operation);
  const open = (options: DriverOptions): AbstractCursor<Document> => {
    if (!operation.per) return cursorOf(operation, connection, projection.server, options);
    return collectionOf(operation, connection).aggregate(perParentStages(operation, projection.server), options);
  };
  if (operation.streamed) return openStream(operation, connection, open, (rows) => trim(rows, projection));
  const options = readOptions(operation, connection);
  if (operation.limit !== 1 || operation.per) options.batchSize ??= ALL_AT_ONCE;
  return resultOf({ rows: trim(await open(options).toArray(), projection) });
}

export async function explain(operation: Operation, connection: Connection): Promise<Result> {
  const options = readOptions(operation, connection);
  const cursor = cursorOf(operation, connection, projectionOf(operation).server, options);
  return resultOf({ value: await cursor.explain(operation.command?.verbosity) });
}

function cursorOf(
  operation: Operation,
  connection: Connection,
  projection: Document | undefined,
  options: DriverOptions,
): FindCursor<Document> {
  const { filter, sort, skip, limit } = operation;
  const all: Document = options;
  if (projection) all.projection = projection;
  if (sort.length > 0) all.sort = sortOf(sort);
  if (skip > 0) all.skip = skip;
  if (limit !== undefined) all.limit = limit;
  if (limit === 1) all.singleBatch = true;
  return collectionOf(operation, connection).find(filter, all);
}

/** The same find, narrowed to the first or last of its rows. */
async function towardEdge(operation: Operation, connection: Connection): Promise<Operation> {
  const { edge, sort, filter } = operation;
  const one = { ...operation, edge: undefined, limit: 1 };
  const ordered = sort.length > 0 || isByDistance(filter);
  const byId: Sort = [["_id", edge === "first" ? 1 : -1]];
  if (ordered && edge === "first") return one;
  if (!hasWindow(operation) && !ordered) return { ...one, sort: byId };
  if (!hasWindow(operation) && sort.length > 0) return { ...one, sort: reversed(sort) };

  const ids = await chosenIds(operation, connection);
  const among = { ...one, skip: 0, sort: byId, options: { ...operation.options, hint: undefined } };
  const finalists = ordered ? ids.slice(-1) : [];
  for (const some of ordered ? [] : filtersFor(ids))
    finalists.push(...(await chosenIds({ ...among, filter: some }, connection)));
  return { ...among, filter: filtersFor(finalists, ordered ? filter : {})[0] ?? { _id: { $in: [] } } };
}

/** Reads the keys here, as they are stored: a hook or a model may change the rows, and `fields` may leave them out. */
async function findWithKeys(operation: Operation, connection: Connection): Promise<Result> {
  const { sort, fields, omit, limit = 0 } = operation;
  const paths = sort.map(([path]) => path);
  const projection = projectionOf(fields ? operation : alsoLoading(operation, paths));
  const server = fields ? { ...projection.server, [KEYS]: paths.map((path) => `$${path}`) } : projection.server;
  const options = { batchSize: ALL_AT_ONCE, ...readOptions(operation, connection) };
  const rows = await cursorOf({ ...operation, limit: limit + 1 }, connection, server, options).toArray();
  const keys = rows.map((row): unknown[] => (fields ? row[KEYS] : paths.map((path) => getPath(row, path) ?? null)));
  const listed = paths.find((_, place) => keys.some((row) => Array.isArray(row[place])));
  if (listed)
    throw new QueryError(
      `scroll cannot go by "${listed}", which holds arrays. Sort by another field, or use paginate.`,
    );
  const page = trim(rows.slice(0, limit), projection);
  for (const path of fields ? [KEYS] : omit) dropPath(page, path);
  return resultOf({ rows: page, value: rows.length > limit ? keys[limit - 1] : undefined });
}
