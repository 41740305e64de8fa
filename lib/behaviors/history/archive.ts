import chunk from "lodash/chunk";
import { type Document } from "mongodb";
import { DuplicateKeyError } from "../../errors";
import { storedPlaces } from "../../operation/failure";
import { innerOperation } from "../../operation/internal";
import type { Bulk, Insert, Next, Operation, RowChange, Source } from "../../operation/operation";
import { resultOf, type Result } from "../../operation/result";
import { identityOf, keyPathsOf, rowFilter } from "../../operation/row-identity";
import { ignore } from "../../pool/lender";
import { isUnknown } from "../../pool/outcome";
import { Retries } from "../../pool/retry";
import { allOf } from "../../query/filters";
import { sameAt } from "../../query/precondition";
import { literal } from "../../query/selector";
import { isSameKey } from "../../values/equality";
import { pickKeys } from "../../values/objects";
import { needsPipeline } from "../../values/unwritable";
import type { WriteAround } from "../row-loop/observer";
import { isAudited } from "./audit";
import { entryFor, entryKeyFilter, inArchive, isOfRemoval, rowOfEntry, versionOf, versionsOfRow } from "./entries";
import { AUDIT, claimOf, removalNoteIn, sameClaim, stampIn, withoutRemovers } from "./stamps";

const RANGES_PER_QUERY = 500;

/**
 * Archives rows that are about to be written. Returns the rows whose version already had an entry, each with the way to
 * write it.
 */
export async function archiveRows(
  rows: Document[],
  operation: RowChange,
  next: Next,
): Promise<Map<Document, WriteAround>> {
  const contested = await archive(rows, operation, next);
  await restoreUnwritables(
    rows.filter((row) => needsPipeline(row) && !contested.has(row)),
    operation,
    next,
  );
  const entries = await newestEntries([...contested], operation, next);
  // `entry` is what somebody else had put in the archive for this row.
  const around =
    (row: Document, entry: Document): WriteAround =>
    async (write) => {
      if (isPredecessor(operation, row, entry)) {
        // Mostly the row has just moved on since it was read, and this matches nothing. Either way it is read again.
        const version = versionOf(entry._id) + 1;
        const stamp = isAudited(operation) && stampIn(row, versionOf(row));
        const change = { $set: { _version: version, ...(stamp && { [AUDIT]: { ...stamp, version } }) } };
        const filter = allOf(rowFilter(operation, row), sameAt(row, ["_version"]));
        await next(innerOperation(operation, { kind: "update", change }, { filter }));
        return resultOf({});
      }
      const isNoted = operation.kind === "remove" && operation.author !== undefined;
      if (isNoted && !(await takeOver(row, entry, operation, next))) return resultOf({});
      const result = await write().catch(async (error: unknown) => {
        // If the write did take effect, nobody else will ever fix the entry. An entry that a rival made for this row is
        // left alone.
        const isStale = (["update", "remove"] as const).every((kind) => !isEntryFor(operation, row, entry, kind));
        if (isUnknown(error) && isStale && !operation.queue?.transaction)
          await overwrite([row], operation, next).catch(ignore);
        throw error;
      });
      const hasRivalsNote = !isNoted && removalNoteIn(entry, versionOf(row)) !== undefined;
      if (result.count > 0 && (hasRivalsNote || !isEntryFor(operation, row, entry, operation.kind)))
        await overwrite([row], operation, next);
      return result;
    };
  return new Map([...entries].map(([row, entry]) => [row, around(row, entry)]));
}

/**
 * A removal leaves no row, so its author has to be in the entry first. Where the entry is a rival's, the remover raises
 * the row's claim, which makes the removals of all earlier rivals miss. Returns false if the row has moved on.
 */
async function takeOver(row: Document, entry: Document, operation: RowChange, next: Next): Promise<boolean> {
  const [version, claim] = [versionOf(row), claimOf(row) + 1];
  const audit = { ...stampIn(row, version), claim };
  const filter = allOf(rowFilter(operation, row), sameAt(row, ["_version"]), sameClaim(row));
  const claiming = innerOperation(operation, { kind: "update", change: { $set: { [AUDIT]: audit } } }, { filter });
  if ((await next(claiming)).count === 0) return false;
  row[AUDIT] = audit;
  // This may arrive after the note of a later remover, and must then leave that note alone.
  const later = { [`${AUDIT}.removal.version`]: version, [`${AUDIT}.removal.claim`]: { $gt: claim } };
  const ofEntry = { _id: literal(entry._id), ...entryKeyFilter(operation, row), $nor: [later] };
  const change = { $set: { [AUDIT]: entryFor(operation, row, "remove")[AUDIT] } };
  await next(inArchive(operation, { kind: "update", change }, { filter: ofEntry }));
  return true;
}

/**
 * Adds the rows to the archive, and returns the rows whose version was there already. That entry is a rival's, or was
 * left by a crash, and only the writer who wins the live row may overwrite it.
 */
async function archive(rows: Document[], operation: Operation, next: Next): Promise<Set<Document>> {
  if (operation.queue?.transaction) {
    // A duplicate would abort the transaction, so the entries are looked up first.
    const taken = await newestEntries(rows, operation, next);
    await overwrite(
      rows.filter((row) => !taken.has(row)),
      operation,
      next,
    );
    return new Set(taken.keys());
  }
  const documents = rows.map((row) => entryFor(operation, row, operation.kind));
  // An entry with the same id may be a rival's, so after a lost reply a duplicate is checked like any other.
  const insert = inArchive(operation, { kind: "insert", documents, generatedIds: [], given: rows, ordered: false });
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

/**
 * An insert stores only the nearest value to what the driver cannot write. An update can have the server make the exact
 * value.
 */
async function restoreUnwritables(rows: Document[], operation: Operation, next: Next): Promise<void> {
  if (rows.length === 0) return;
  const requests = rows.map((row) => {
    const { _id, ...entry } = entryFor(operation, row, operation.kind);
    const $set = pickKeys(
      entry,
      Object.keys(entry).filter((key) => needsPipeline(entry[key])),
    );
    const filter = { _id: literal(_id), ...entryKeyFilter(operation, row) };
    return inArchive(operation, { kind: "update", change: { $set } }, { filter });
  });
  await sendAcrossFailover(inArchive(operation, { kind: "bulk", requests, given: [], ordered: true }), next);
}

async function overwrite(rows: Document[], operation: Operation, next: Next): Promise<void> {
  if (rows.length === 0) return;
  const requests = rows.map((row) => {
    const change = entryFor(operation, row, operation.kind);
    const filter = { _id: literal(change._id), ...entryKeyFilter(operation, row) };
    return inArchive(operation, { kind: "update", change, upsert: true }, { filter });
  });
  await sendAcrossFailover(inArchive(operation, { kind: "bulk", requests, given: [], ordered: true }), next);
}

/** The archive's writes are harmless twice, so a write whose outcome is unknown is sent again. */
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

/** The version with which each of these new rows starts: after the history of any removed row with its id. */
export async function firstVersions(
  rows: readonly Document[],
  operation: Operation,
  next: Next,
): Promise<(row: Document) => number> {
  const entries = await newestEntriesIn(
    rows.map((row) => versionsOfRow(operation, row)),
    keyPathsOf(operation),
    operation,
    next,
  );
  return (row) => {
    const entry = entries.size > 0 ? entries.get(identityOf(operation, row)) : undefined;
    return entry ? versionOf(entry._id) + 1 : 1;
  };
}

/** For each row, its newest entry, if the entry is of the row's own version or a later one. */
async function newestEntries(rows: Document[], operation: Operation, next: Next): Promise<Map<Document, Document>> {
  const ranges = rows.map((row) => versionsOfRow(operation, row, versionOf(row)));
  const entries = await newestEntriesIn(ranges, undefined, operation, next);
  return new Map(
    rows.flatMap((row) => {
      const entry = entries.get(identityOf(operation, row));
      return entry ? [[row, entry]] : [];
    }),
  );
}

/** By the identity of each entry's row. */
async function newestEntriesIn(
  ranges: readonly Document[],
  fields: readonly string[] | undefined,
  operation: Operation,
  next: Next,
): Promise<Map<string, Document>> {
  const row = ["$_id._id", ...keyPathsOf(operation).map((path) => `$${path}`)];
  const pipeline = [{ $sort: { _id: 1 } }, { $group: { _id: { row }, entry: { $last: "$$ROOT" } } }];
  const newest = new Map<string, Document>();
  for (const $or of chunk(ranges, RANGES_PER_QUERY)) {
    const read = inArchive(operation, { kind: "aggregate", pipeline, exact: true }, { filter: { $or }, fields });
    for (const { entry } of (await next(read)).rows) newest.set(identityOf(operation, rowOfEntry(entry)), entry);
  }
  return newest;
}

/** Either form of the entry's id will do. */
function isEntryFor(source: Source, row: Document, entry: Document, kind: Operation["kind"]): boolean {
  const { _id, _version } = entry._id;
  const wanted = entryFor(source, row, kind);
  return isSameKey(
    { ...withoutRemovers(entry), _id: { _id, _version } },
    { ...withoutRemovers(wanted), _id: { _id: row._id, _version: versionOf(row) } },
  );
}

/**
 * True where the entry is of an earlier row with this id, and must not be overwritten. The live row then has too low a
 * number: it was inserted with the driver, or while the earlier row was being removed.
 */
function isPredecessor(source: Source, row: Document, entry: Document): boolean {
  if (versionOf(entry._id) > versionOf(row)) return true;
  return isOfRemoval(entry) && !isEntryFor(source, row, entry, "remove");
}
