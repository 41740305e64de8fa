import { MongoBulkWriteError, type Document } from "mongodb";
import { resultOf, type Operation, type Result } from "../database/operation";
import type { Next } from "../database/steps";
import type { BulkResult } from "../database/write-types";
import { isConnectionLoss, rootError } from "../pool/failover";
import { alsoSetting, writtenPaths, type Change } from "../query/change";
import { literal } from "../query/selector";
import {
  archive,
  firstVersions,
  isEntryFor,
  isPredecessor,
  newestEntries,
  overwrite,
  versionOf,
  withoutStored,
} from "./archive";
import { ownOperation } from "./derived";
import { added, forRow, type Outcome, type RowWriter } from "./row-by-row";

/** Archives each row, and then writes it only if its version is still the one that was archived. */
export class VersionedWriter implements RowWriter {
  readonly fields: readonly string[] | undefined;
  readonly queues = true;

  constructor(
    private readonly next: Next,
    private readonly keepsHistory: boolean,
  ) {
    this.fields = keepsHistory ? undefined : ["_version"];
  }

  async write(rows: Document[], operation: Operation): Promise<Outcome> {
    const contested = this.keepsHistory ? await archive(rows, operation, this.next) : new Set<Document>();
    const calm = rows.filter((row) => !contested.has(row));
    const together =
      calm.length > 1 ? await this.#writeTogether(calm, operation) : { result: resultOf({}), lost: calm };
    let total = together.result;
    const lost: Document[] = [];
    const entries = await newestEntries([...contested], operation, this.next);
    for (const row of [...together.lost, ...contested]) {
      const result = await this.#writeAlone(row, entries.get(row), operation);
      if (result.count === 0) lost.push(row);
      total = added(total, result);
    }
    return { result: operation.multi ? total : { ...total, versions: [versionOf(rows[0]) + 1] }, lost };
  }

  async create(operation: Operation, id: unknown): Promise<Result> {
    const known = this.keepsHistory && id !== undefined;
    const version = known ? (await firstVersions([id], operation, this.next))(id) : 1;
    const result = await this.next({
      ...operation,
      change: alsoSetting(operation.change as Change, { _version: version }),
    });
    return { ...result, versions: [version] };
  }

  /** `entry` is what somebody else had put in the archive for this row. */
  async #writeAlone(row: Document, entry: Document | undefined, operation: Operation): Promise<Result> {
    const unchanged = { _version: row._version === undefined ? { $exists: false } : literal(row._version) };
    if (entry && isPredecessor(row, entry)) {
      // Mostly the row has just moved on since it was read, and this matches nothing. Either way it is read again.
      const change = { $set: { _version: versionOf(entry._id) + 1 } };
      const filter = { _id: literal(row._id), ...unchanged };
      await this.next(ownOperation(operation, { kind: "update", filter, change }));
      return resultOf({});
    }
    const result = await this.next(rowWrite(row, operation, unchanged));
    if (result.count > 0 && entry && !isEntryFor(row, entry, operation)) await overwrite([row], operation, this.next);
    return result;
  }

  /** One command for many rows. Those that it could not write are given back, to be tried one at a time. */
  async #writeTogether(rows: Document[], operation: Operation): Promise<Outcome> {
    const requests = rows.map((row) => rowWrite(row, operation, failingIfChanged(row)));
    try {
      const { value } = await this.next(ownOperation(operation, { kind: "bulk", requests, ordered: false }));
      return { result: countsOf(value as BulkResult), lost: [] };
    } catch (error) {
      const root = rootError(error);
      const refusals = root instanceof MongoBulkWriteError && !isConnectionLoss(root) ? [root.writeErrors].flat() : [];
      if (refusals.length === 0 || operation.queue?.transaction) throw withoutStored(error);
      return { result: countsOf((root as MongoBulkWriteError).result), lost: refusals.map(({ index }) => rows[index]) };
    }
  }
}

function rowWrite(row: Document, operation: Operation, condition: Document): Operation {
  const { change } = operation;
  // A row whose version has not moved still matches, so the filter is only sent where `$` takes its position from it.
  const positional = change && writtenPaths(change)?.some((path) => /\.\$(\.|$)/.test(path));
  const parts = change && { change: alsoSetting(change, { _version: versionOf(row) + 1 }) };
  return forRow(positional ? operation : { ...operation, filter: {} }, row._id, condition, parts);
}

/** A bulk command does not say which of its writes matched nothing, but it does say which failed: here, by dividing by zero. */
function failingIfChanged(row: Document): Document {
  const changed = {
    $and: [{ $eq: ["$_id", { $literal: row._id }] }, { $ne: [{ $ifNull: ["$_version", 1] }, versionOf(row)] }],
  };
  return { $expr: { $divide: [1, { $cond: [changed, 0, 1] }] } };
}

function countsOf({
  matchedCount,
  modifiedCount,
  deletedCount,
}: Pick<BulkResult, "matchedCount" | "modifiedCount" | "deletedCount">): Result {
  return resultOf({ count: matchedCount + deletedCount, modified: modifiedCount });
}
