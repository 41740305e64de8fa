import chunk from "lodash/chunk";
import { MaxKey, MinKey, type Document } from "mongodb";
import { DuplicateKeyError, QueryError } from "../errors";
import { storedPlaces } from "../operation/failure";
import type { Bulk, Insert, Issued, Next, Operation, Request, RowChange, Selection } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import { innerOperation } from "../operation/upkeep";
import { ignore } from "../pool/lender";
import { isUnknown } from "../pool/outcome";
import { Retries } from "../pool/retry";
import { sameAt } from "../query/basis";
import type { Query } from "../query/query";
import { literal } from "../query/selector";
import { isSameKey, keyOf } from "../values/equality";
import { bsonType } from "../values/objects";
import type { WriteAround } from "./row-observer";

const RANGES_PER_QUERY = 500;
const NUMBER_TYPES = ["number", "bigint", "Int32", "Long", "Double"];

/** A row from before history was turned on counts as version 1. */
export function versionOf(row: Document): number {
  const stored: unknown = row._version ?? 1;
  if (NUMBER_TYPES.includes(bsonType(stored) ?? typeof stored) && Number.isSafeInteger(Number(stored)))
    return Number(stored);
  throw new QueryError(
    `A row's "_version" is not a whole number. That field is the library's: rename yours with db.driver first.`,
  );
}

export function inArchive<R extends Request>(parent: Issued, request: R, query?: Partial<Query>): R & Selection {
  return innerOperation(parent, request, query, { collection: `${parent.target.collection}.vermongo` });
}

/** A range of the compound `_id`, so that the archive needs no index of its own. */
export function versionsOfRow(id: unknown, below: unknown = new MaxKey()): Document {
  return { _id: { $gt: { _id: id, _version: new MinKey() }, $lt: { _id: id, _version: below } } };
}

/** Archives rows that are about to be written. Gives those that need more than that, each with the way to write it. */
export async function archiveRows(
  rows: Document[],
  operation: RowChange,
  next: Next,
): Promise<Map<Document, WriteAround>> {
  const entries = await newestEntries([...(await archive(rows, operation, next))], operation, next);
  // `entry` is what somebody else had put in the archive for this row.
  const around =
    (row: Document, entry: Document): WriteAround =>
    async (write) => {
      if (isPredecessor(row, entry)) {
        // Mostly the row has just moved on since it was read, and this matches nothing. Either way it is read again.
        const change = { $set: { _version: versionOf(entry._id) + 1 } };
        await next(innerOperation(operation, { kind: "update", change }, { filter: sameAt(row, ["_id", "_version"]) }));
        return resultOf({});
      }
      const result = await write().catch(async (error: unknown) => {
        // If the write did take effect, nobody else will ever mend the entry. A rival's own is left alone.
        const isStale = (["update", "remove"] as const).every((kind) => !isEntryFor(row, entry, { kind }));
        if (isUnknown(error) && isStale && !operation.queue?.transaction)
          await overwrite([row], operation, next).catch(ignore);
        throw error;
      });
      if (result.count > 0 && !isEntryFor(row, entry, operation)) await overwrite([row], operation, next);
      return result;
    };
  return new Map([...entries].map(([row, entry]) => [row, around(row, entry)]));
}

/**
 * Adds the rows to the archive, and gives those whose version was there already. That entry is a rival's, or was left
 * by a crash, and only the writer who wins the live row may overwrite it.
 */
async function archive(rows: Document[], operation: Operation, next: Next): Promise<Set<Document>> {
  if (operation.queue?.transaction) {
    // A duplicate would abort the transaction, so it has to look first.
    const taken = await newestEntries(rows, operation, next);
    await overwrite(
      rows.filter((row) => !taken.has(row)),
      operation,
      next,
    );
    return new Set(taken.keys());
  }
  const documents = rows.map((row) => entryFor(row, operation));
  // An entry with the same id need not be this one, so after a lost reply the duplicate has to be looked at like any other.
  const insert = inArchive(operation, { kind: "insert", documents, ownIds: [], given: rows, ordered: false });
  try {
    await sendAcrossFailover(insert, next);
    return new Set();
  } catch (error) {
    if (!(error instanceof DuplicateKeyError)) throw error;
    const stored = new Set(storedPlaces(insert, error));
    const refused = documents.filter((_, place) => !stored.has(place)).map(({ _id }) => _id);
    // Only the first refusal says why, and a row that is not in the archive must not be written.
    const { rows: present } =
      refused.length === 1
        ? { rows: refused }
        : await next(inArchive(operation, { kind: "find" }, { filter: { _id: { $in: refused } }, fields: [] }));
    const contested = rows.filter((_, place) => !stored.has(place));
    if (present.length < refused.length) for (const row of contested) await archive([row], operation, next);
    return new Set(contested);
  }
}

async function overwrite(rows: Document[], operation: Operation, next: Next): Promise<void> {
  if (rows.length === 0) return;
  const requests = rows.map((row) => {
    const change = entryFor(row, operation);
    return inArchive(operation, { kind: "update", change, upsert: true }, { filter: { _id: literal(change._id) } });
  });
  await sendAcrossFailover(inArchive(operation, { kind: "bulk", requests, given: [], ordered: true }), next);
}

/** The archive's writes are harmless twice, so one whose outcome is unknown is sent again. */
async function sendAcrossFailover(write: Insert | Bulk, next: Next): Promise<Result> {
  let retries: Retries | undefined;
  for (;;) {
    try {
      return await next(write);
    } catch (error) {
      if (!isUnknown(error) || !(await (retries ??= new Retries(write.pool.connection, "write")).allow(error)))
        throw error;
    }
  }
}

/** The version with which each of these ids starts: after its history, if a row with that id was removed. */
export async function firstVersions(
  ids: readonly unknown[],
  operation: Operation,
  next: Next,
): Promise<(id: unknown) => number> {
  const newest = new Map<string, number>();
  for (const some of chunk(ids, RANGES_PER_QUERY)) {
    const pipeline = [{ $group: { _id: "$_id._id", version: { $max: "$_id._version" } } }];
    const filter = { $or: some.map((id) => versionsOfRow(id)) };
    const { rows } = await next(inArchive(operation, { kind: "aggregate", pipeline }, { filter }));
    for (const { _id, version } of rows) newest.set(keyOf(_id), Number(version));
  }
  return (id) => (newest.size === 0 ? 0 : (newest.get(keyOf(id)) ?? 0)) + 1;
}

/** For each row, the newest entry of its id, if that is of the row's own version or a later one. */
async function newestEntries(rows: Document[], operation: Operation, next: Next): Promise<Map<Document, Document>> {
  const pipeline = [{ $sort: { _id: 1 } }, { $group: { _id: "$_id._id", entry: { $last: "$$ROOT" } } }];
  const newest = new Map<Document, Document>();
  for (const some of chunk(rows, RANGES_PER_QUERY)) {
    const byId = new Map(some.map((row) => [keyOf(row._id), row]));
    const ranges = some.map((row) => ({
      _id: { $gte: { _id: row._id, _version: versionOf(row) }, $lt: { _id: row._id, _version: new MaxKey() } },
    }));
    const request = { kind: "aggregate", pipeline, exact: true } as const;
    for (const { _id, entry } of (await next(inArchive(operation, request, { filter: { $or: ranges } }))).rows)
      newest.set(byId.get(keyOf(_id)) as Document, entry);
  }
  return newest;
}

function isEntryFor(row: Document, entry: Document, operation: Pick<Operation, "kind">): boolean {
  return isSameKey(entry, entryFor(row, operation));
}

/**
 * True where the entry is of an earlier row with this id, and must not be overwritten. The live row then has too low a
 * number: it was inserted with the driver, or while that one was being removed.
 */
function isPredecessor(row: Document, entry: Document): boolean {
  if (versionOf(entry._id) > versionOf(row)) return true;
  return typeof entry._version === "string" && !isEntryFor(row, entry, { kind: "remove" });
}

function entryFor(row: Document, { kind }: Pick<Operation, "kind">): Document {
  const version = versionOf(row);
  return {
    ...row,
    _id: { _id: row._id, _version: version },
    _version: kind === "remove" ? `deleted:${version}` : version,
  };
}
