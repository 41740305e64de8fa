import mapKeys from "lodash/mapKeys";
import sortBy from "lodash/sortBy";
import type { AnyBulkWriteOperation, Document } from "mongodb";
import { withIndex, withStored } from "../operation/failure";
import type { Bulk, RowWrite } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import type { Connection } from "../pool/lender";
import { isReplacement } from "../query/change";
import { clausesOf } from "../query/filters";
import { spellingPair } from "../query/selector";
import { appliedPlaces, causeInTransaction, outcomeOfBulk, refusedPlace } from "./bulk-failures";
import { translate } from "./errors";
import { collectionOf, writeOptions } from "./options";
import { hexIdOf, statementOf, withExactId, withOneSpelling } from "./statement";
import { outcomeOf } from "./write";

/** The order in which the driver sends the requests of an unordered bulk. */
const KINDS = ["insert", "update", "remove"];

export async function bulkWrite(operation: Bulk, connection: Connection): Promise<Result> {
  const { requests, given, ordered, queue } = operation;
  // Unordered, the driver groups requests by kind, and misnumbers the upserts unless they were grouped already.
  const places = sortBy([...requests.keys()], (place) => (ordered ? place : KINDS.indexOf(requests[place].kind)));
  const byPlace = (ids: Record<number, unknown>): Record<number, unknown> =>
    mapKeys(ids, (_, index) => places[Number(index)]);
  const sent = places.map((place) => requests[place]);
  const statements: AnyBulkWriteOperation[] = [];
  for (const request of sent) {
    const spelt = withSpellingIn(operation, request, connection);
    statements.push(driverRequest(spelt instanceof Promise ? await spelt : spelt));
  }
  const options = { ...writeOptions(operation, connection), ordered };
  const since = connection.traffic.now;
  try {
    const result = await collectionOf(operation, connection).bulkWrite(statements, options);
    const { insertedCount, matchedCount, modifiedCount, deletedCount, upsertedCount } = result;
    const ids = { insertedIds: byPlace(result.insertedIds), upsertedIds: byPlace(result.upsertedIds) };
    return resultOf({ value: { insertedCount, matchedCount, modifiedCount, deletedCount, upsertedCount, ...ids } });
  } catch (error) {
    const [cause, refused] = queue?.transaction ? causeInTransaction(error) : [error, refusedPlace(error)];
    const place = refused === undefined ? undefined : places[refused];
    if (queue?.transaction) throw withStored(withIndex(await translate(cause, operation, connection), place), []);
    const bulk = { requests: sent, statements, ordered, servers: connection.servers };
    const outcome = outcomeOfBulk(bulk, error, outcomeOf(error, operation, connection, since));
    const applied = new Set(appliedPlaces(bulk, error).map((index) => places[index]));
    const stored = given.filter((_, place) => applied.has(place));
    throw withStored(withIndex(await translate(error, operation, connection, outcome), place), stored);
  }
}

function withSpellingIn({ requests }: Bulk, request: RowWrite, connection: Connection): RowWrite | Promise<RowWrite> {
  if (request.kind === "insert") return request;
  if (request.kind === "update" && request.upsert)
    return clausesOf(request.filter).some(spellingPair) ? withOneSpelling(request, connection) : request;
  const [text] = hexIdOf(request) ?? [];
  // No read can see a row that the bulk itself is to make.
  const isMadeHere = (other: RowWrite): boolean => other.kind === "insert" && other.documents[0]._id === text;
  return text === undefined || requests.some(isMadeHere) ? request : withExactId(request, connection);
}

function driverRequest(request: RowWrite): AnyBulkWriteOperation {
  if (request.kind === "insert") return { insertOne: { document: request.documents[0] } };
  const { collation, hint } = request.options;
  const matching = (filter: Document): { filter: Document } => ({
    filter,
    ...(collation && { collation }),
    ...(hint && { hint }),
  });
  if (request.kind === "remove")
    return request.multi ? { deleteMany: matching(request.filter) } : { deleteOne: matching(request.filter) };
  const { multi, upsert, arrayFilters } = request;
  const { filter, change } = statementOf(request);
  // The usual request is a literal, since V8 is slow to add a property to a copy.
  if (!(multi || arrayFilters || collation || hint || isReplacement(change)))
    return { updateOne: { filter, update: change, upsert } };
  const rows = matching(filter);
  if (isReplacement(change)) return { replaceOne: { ...rows, replacement: change, upsert } };
  const update = { ...rows, update: change, upsert, ...(arrayFilters && { arrayFilters }) };
  return multi ? { updateMany: update } : { updateOne: update };
}
