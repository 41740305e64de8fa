import { type AbstractCursor, type AggregationCursor, BSON, type DBRef, type Document, type FindCursor } from "mongodb";
import { QueryError } from "../errors";
import { beyondComputed } from "../operation/joining";
import type { Explain, Find } from "../operation/operation";
import { type Result, resultOf } from "../operation/result";
import { filtersForRows, keyPathsOf } from "../operation/row-identity";
import type { Connection } from "../pool/lender";
import { allOf, isByDistance } from "../query/filters";
import { checkKeys, unmergeable } from "../query/keyset";
import { alsoLoading, serverProjection, type ServerProjection, trim } from "../query/projection";
import { hasWindow, type Query } from "../query/query";
import { isByRelevance, reversed, type Sort } from "../query/sort";
import { isSame } from "../values/equality";
import { EXACT } from "../values/exact";
import { bsonType, getOwn, isPlainObject } from "../values/objects";
import { dropPath } from "../values/paths";
import { scratchField } from "../values/scratch-field";
import { findStages } from "./choosing-stages";
import { chosenRows } from "./chosen-rows";
import { decoder } from "./decode";
import { collectionOf, type DriverOptions, SCORE, sortOf } from "./options";
import { ofOneParent, perParentStages } from "./per-parent";
import { readRows, sendRead } from "./read";
import { ALL_AT_ONCE, findByCommand, fitsCommand } from "./read-command";
import { openStream } from "./stream";

const KEYS = scratchField("keys");

export async function find(operation: Find, connection: Connection): Promise<Result> {
  if (operation.per && (operation.slices || operation.search || operation.near))
    throw new QueryError(
      "An included relation cannot have a limit along with search, near, slice or elemMatch. Leave one out.",
    );
  if (operation.per?.values.length === 1) return find(ofOneParent(operation), connection);
  if (operation.keyset) return findPage(operation, connection);
  if (operation.edge) return findEdge(operation, connection);
  const projection = scoredProjection(operation);
  const open = (options: DriverOptions): AbstractCursor<Document> => {
    if (!operation.per) return cursorOf(operation, connection, projection.server, options);
    return collectionOf(operation, connection).aggregate(
      perParentStages(operation, operation.per, projection.server),
      options,
    );
  };
  if (operation.streamed) return openStream(operation, connection, open, (rows) => trim(rows, projection));
  const decode = decoder(operation, connection);
  const isPipeline = operation.per !== undefined || operation.computing !== undefined;
  if (!isPipeline && fitsCommand(operation, connection)) {
    const rows = await findByCommand(operation, projection.server, connection, decode);
    if (rows) return resultOf({ rows: trim(rows, projection) });
  }
  if (operation.limit !== 1 || isPipeline)
    return resultOf({ rows: trim(await readRows(operation, connection, open), projection) });
  // Quicker than a cursor's `toArray`, which goes through a generator.
  const row = await sendRead(operation, connection, (options) => {
    options.raw = true;
    return collectionOf(operation, connection).findOne(
      operation.filter,
      findOptions(operation, projection.server, options),
    );
  });
  return resultOf({ rows: row ? trim([decode(row as Document as Buffer)], projection) : [] });
}

export async function explain(operation: Explain, connection: Connection): Promise<Result> {
  const plan = await sendRead(operation, connection, (options) =>
    cursorOf(operation, connection, serverProjection(operation).server, options).explain(operation.verbosity),
  );
  return resultOf({ value: plan });
}

function scoredProjection(query: Query): ServerProjection {
  const [projection, score] = [serverProjection(query), query.search?.score];
  return score === undefined ? projection : { ...projection, server: { ...projection.server, [score]: SCORE } };
}

function cursorOf(
  operation: Find | Explain,
  connection: Connection,
  projection: Document | undefined,
  options: DriverOptions,
): FindCursor<Document> | AggregationCursor<Document> {
  const collection = collectionOf(operation, connection);
  if (operation.computing) return collection.aggregate(findStages(operation, projection), options);
  return collection.find(operation.filter, findOptions(operation, projection, options));
}

function findOptions({ sort, skip, limit }: Query, projection: Document | undefined, options: DriverOptions): Document {
  const all: Document = options;
  if (projection) all.projection = projection;
  if (sort.length > 0) all.sort = sortOf(sort);
  if (skip > 0) all.skip = skip;
  if (limit !== undefined) all.limit = limit;
  if (limit === 1) all.singleBatch = true;
  return all;
}

async function findEdge(operation: Find, connection: Connection): Promise<Result> {
  const { edge, sort, filter, options } = operation;
  const one = { ...operation, edge: undefined, limit: 1 };
  const ordered = sort.length > 0 || isByDistance(filter);
  const byId: Sort = [["_id", edge === "first" ? 1 : -1]];
  if (ordered && edge === "first") return find(one, connection);
  if (!hasWindow(operation) && !ordered) return find({ ...one, sort: byId }, connection);
  if (!hasWindow(operation) && sort.length > 0 && !isByRelevance(sort)) {
    const { rows, keys } = await keyedRows({ ...one, sort: reversed(sort) }, connection);
    // An array sorts by its least item one way and by its greatest the other, so its order cannot be reversed.
    if (!keys[0]?.some(Array.isArray)) return resultOf({ rows });
  }

  const rows = await chosenRows(operation, connection);
  const among = { ...one, skip: 0, sort: byId, options: { ...options, hint: undefined } };
  const finalists = ordered ? rows.slice(-1) : [];
  for (const some of ordered ? [] : filtersForRows(operation, rows))
    finalists.push(...(await chosenRows({ ...among, filter: some }, connection)));
  const [chosen] = filtersForRows(operation, finalists, ordered ? filter : {});
  return chosen ? find({ ...among, filter: chosen }, connection) : resultOf({});
}

/** One row more than the page tells whether another page follows. */
async function findPage(operation: Find, connection: Connection): Promise<Result> {
  const { sort, keyset = [], limit = 0 } = operation;
  let page: Document[] = [];
  let lastKeys: unknown[] | undefined;
  for (const stretch of keyset) {
    const room = limit - page.length;
    const { rows, keys, exactKeys } = await readStretch({ ...operation, limit: room + 1 }, stretch, connection);
    for (const row of keys) checkKeys(sort, row);
    const end = keyPathsOf(operation).length > 0 ? endBeforeTwins(keys, room) : room;
    if (end === 0 && page.length === 0 && rows.length > 0)
      return findPage({ ...operation, limit: limit + 1 }, connection);
    page = page.concat(rows.slice(0, end));
    if (end > 0 && rows.length > 0) lastKeys = exactKeys(Math.min(end, rows.length) - 1);
    if (rows.length > room) return resultOf({ rows: page, value: lastKeys });
  }
  return resultOf({ rows: page });
}

/** Rows of one `_id` on several shards may tie, and a token cannot point between them. So they stay on one page. */
function endBeforeTwins(keys: readonly unknown[][], room: number): number {
  let end = room;
  while (end > 0 && isSame(keys[end - 1], keys[room] ?? null)) end--;
  return end;
}

/** The server merges the branches of the scope's own `$or` with missing before null, so such rows are read again. */
async function readStretch(operation: Find, stretch: Document, connection: Connection): Promise<KeyedRows> {
  const computed = beyondComputed(operation, stretch);
  if (computed) return keyedRows(computed, connection);
  const read = (filter: Document): Promise<KeyedRows> =>
    keyedRows({ ...operation, filter: allOf(filter, stretch) }, connection);
  const found = await read(operation.filter);
  const safer = found.keys.some((keys) => keys.includes(null)) && unmergeable(operation.filter);
  return safer ? read(safer) : found;
}

interface KeyedRows {
  readonly rows: Document[];
  readonly keys: unknown[][];
  /** One row's keys, fit to be sent back: a `RegExp` has lost the flags that JavaScript lacks. */
  exactKeys(place: number): unknown[];
}

/** Reads the sort keys here, as they are stored: a hook or a model may change the rows, and `fields` may leave them out. */
async function keyedRows(operation: Find, connection: Connection): Promise<KeyedRows> {
  const { sort, fields, omit } = operation;
  const paths = sort.map(([path]) => path);
  const projection = scoredProjection(fields ? operation : { ...operation, ...alsoLoading(operation, paths) });
  const server = fields ? { ...projection.server, [KEYS]: paths.map((path) => `$${path}`) } : projection.server;
  const batch = operation.limit === 1 ? {} : { batchSize: ALL_AT_ONCE };
  const encoded = (await sendRead(operation, connection, (options) =>
    cursorOf(operation, connection, server, { ...batch, ...options, raw: true }).toArray(),
  )) as Buffer[];
  const rows = encoded.map(decoder(operation, connection));
  const keysOf = (row: Document): unknown[] => (fields ? row[KEYS] : paths.map((path) => sortKey(row, path)));
  const keys = rows.map(keysOf);
  trim(rows, projection);
  for (const path of fields ? [KEYS] : omit) dropPath(rows, path);
  const exactKeys = (place: number): unknown[] =>
    keysOf(BSON.deserialize(encoded[place], { ...EXACT, promoteValues: true }));
  return { rows, keys, exactKeys };
}

/** The value at a path, or the first array on the way to it. */
function sortKey(row: Document, path: string): unknown {
  let value: unknown = row;
  for (const key of path.split(".")) {
    if (Array.isArray(value)) break;
    const parent = bsonType(value) === "DBRef" ? (value as DBRef).toJSON() : value;
    value = isPlainObject(parent) ? getOwn(parent, key) : undefined;
  }
  return value ?? null;
}
