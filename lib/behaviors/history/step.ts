import sortBy from "lodash/sortBy";
import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { AS_A_WRITE_SEES, innerOperation } from "../../operation/internal";
import type { Find, Handler, Next, Operation } from "../../operation/operation";
import { type Result, resultOf } from "../../operation/result";
import { keyPathsOf } from "../../operation/row-identity";
import { allOf, clausesOf, filterOf, isFilterList, LOGICAL_OPERATORS } from "../../query/filters";
import { alsoLoading, project } from "../../query/projection";
import { NO_ROWS } from "../../query/query";
import { literal, spellingPair } from "../../query/selector";
import { equalitiesOf } from "../../query/upsert";
import { isSame } from "../../values/equality";
import { isWithin } from "../../values/paths";
import { isAudited } from "./audit";
import { inArchive, KEY_IN_ID, pathInEntry, versionOf, versionsOfId, versionsOfRow } from "./entries";
import { takeFacts } from "./events";
import { AUDIT, withoutRemovers } from "./stamps";
import { keepsHistory } from "./versions";

export function historyStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "find" || operation.archived === undefined) return undefined;
  const read = operation.archived.isTrail ? readTrail : readHistory;
  return (next) => (keepsHistory(operation) ? read(operation, next) : refuseHistory(operation));
}

async function refuseHistory({ target }: Operation): Promise<Result> {
  throw new QueryError(
    `"${target.collection}" keeps no history. Call versioned() on it, or give its model the option versioned: true.`,
  );
}

/**
 * An entry for the live version is from a write that has not happened, or never did, so it is left out. `known` has live
 * rows that were read earlier. For a trail, the result's `count` is the number of live rows.
 */
async function readHistory(operation: Find, next: Next, known: readonly Document[] = []): Promise<Result> {
  const { ids = [], version } = operation.archived ?? {};
  const byId = anyOf(ids.map((id) => ({ _id: literal(id) })));
  // A caller's read of the history has the client's read concern, like any other.
  const options = { readConcern: undefined, ...operation.options };
  const { readConcern } = options;
  const ofKey = keyEqualitiesOf(operation);
  const versions = {
    filter: allOf(byId, ofKey),
    fields: ["_version", ...keyPathsOf(operation)],
    options: { readConcern },
  };
  const { rows: live } = await next(innerOperation(operation, { kind: "find" }, versions));
  const ranges = anyOf(ids.map((id) => versionsOfId(operation, id)));
  const leftOut = [
    ...[...live, ...known].map((row) => versionsOfRow(operation, row, versionOf(row))),
    ...(await outdatedTwins(operation, allOf(ranges, ofKey), next)).map((_id) => ({ _id: literal(_id) })),
  ];
  const exactly = version === undefined ? {} : { "_id._version": version };
  const filter = allOf(ranges, leftOut.length > 0 ? { $nor: leftOut } : {}, exactly, ofEntries(operation.filter));
  const { sort, fields, omit, skip, limit, exact } = operation;
  const query = { filter, sort, fields, omit, skip, limit, options };
  const result = await next(inArchive(operation, { kind: "find", exact }, query));
  for (const { _id } of result.rows) delete _id?.[KEY_IN_ID];
  return operation.archived?.isTrail ? { ...result, count: live.length } : result;
}

/** The live row is read first, and the archive only up to its version, so that a write in between leaves no gap. */
async function readTrail(operation: Find, next: Next): Promise<Result> {
  const { collation, readConcern } = operation.options;
  const omit = isAudited(operation) ? operation.omit.filter((path) => !isWithin(path, AUDIT)) : operation.omit;
  const filter = allOf(anyOf((operation.archived?.ids ?? []).map((id) => ({ _id: literal(id) }))), operation.filter);
  // A role may be kept from the shard key, by which the entries are found.
  const loaded = alsoLoading({ fields: undefined, omit }, keyPathsOf(operation));
  const query = { filter, ...loaded, options: { collation, readConcern } };
  const { rows: live } = await next(innerOperation(operation, { kind: "find" }, query));
  const options = { ...operation.options, readPreference: AS_A_WRITE_SEES.readPreference };
  const { rows: archived, count } = await readHistory({ ...operation, omit, options }, next, live);
  const asEntry = (row: Document): Document => ({
    ...project(row, { fields: undefined, omit }),
    _id: { _id: row._id, _version: versionOf(row) },
    _version: versionOf(row),
  });
  const rows = sortBy([...archived, ...live.map(asEntry)], ({ _id }) => versionOf(_id));
  return resultOf({ rows, value: takeFacts(operation, rows, live.length + count > 0) });
}

/** The scope's equalities on the shard key, which send a read to one shard. */
function keyEqualitiesOf(operation: Find): Document {
  const paths = operation.options.collation ? [] : keyPathsOf(operation);
  const exact = clausesOf(operation.filter).filter((clause) => paths.includes(clause[0]) && !spellingPair(clause));
  const equalities = equalitiesOf(filterOf(exact));
  return allOf(...equalities.map(([path, value]) => ({ [path]: literal(value) })));
}

/**
 * A write that archived its row and then failed, before the shard key was declared, has left an entry that the next
 * write stored again under the longer id. Returns the ids of those first copies.
 */
async function outdatedTwins(operation: Find, filter: Document, next: Next): Promise<unknown[]> {
  const paths = keyPathsOf(operation);
  if (paths.length === 0) return [];
  const version = ["$_id._id", "$_id._version", ...paths.map((path) => `$${path}`)];
  const pipeline = [
    { $sort: { _id: 1 } },
    { $group: { _id: { version }, ids: { $push: "$_id" } } },
    { $match: { "ids.1": { $exists: true } } },
  ];
  const outdated: unknown[] = [];
  for (const { ids } of (await next(inArchive(operation, { kind: "aggregate", pipeline }, { filter }))).rows) {
    const pair = { filter: { _id: { $in: ids } }, omit: ["_id", "_version"] };
    const [one, other] = (await next(inArchive(operation, { kind: "find" }, pair))).rows;
    if (other && isSame(withoutRemovers(one), withoutRemovers(other))) outdated.push(ids[0]);
  }
  return outdated;
}

function anyOf(filters: Document[]): Document {
  return filters.length > 0 ? { $or: filters } : NO_ROWS;
}

/** A filter for live rows, adapted to archive entries, in which the row's id lies one level down. */
function ofEntries(filter: Document): Document {
  return Object.fromEntries(
    Object.entries(filter).map(([key, condition]) => {
      if (LOGICAL_OPERATORS.includes(key) && isFilterList(condition)) return [key, condition.map(ofEntries)];
      return [pathInEntry(key), condition];
    }),
  );
}
