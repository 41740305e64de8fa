import type { Document } from "mongodb";
import { QueryError } from "../errors";
import type { Find, Handler, Next, Operation } from "../operation/operation";
import type { Result } from "../operation/result";
import { innerOperation } from "../operation/upkeep";
import { allOf, isFilterList, LOGICAL_OPERATORS } from "../query/filters";
import { NO_ROWS } from "../query/query";
import { literal } from "../query/selector";
import { keyOf } from "../values/equality";
import { inArchive, versionOf, versionsOfRow } from "./archive";
import { keepsHistory } from "./versions";

export function historyStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "find" || operation.archived === undefined) return undefined;
  return (next) => (keepsHistory(operation) ? readHistory(operation, next) : refuseHistory(operation));
}

async function refuseHistory({ target }: Operation): Promise<Result> {
  throw new QueryError(
    `"${target.collection}" keeps no history. Call versioned() on it, or give its model the option versioned: true.`,
  );
}

/** An entry for the live version is from a write that has not happened, or never did, so it is left out. */
async function readHistory(operation: Find, next: Next): Promise<Result> {
  const { ids = [], version } = operation.archived ?? {};
  const byId = anyOf(ids.map((id) => ({ _id: literal(id) })));
  // A caller's read of the history has the client's read concern, like any other.
  const options = { readConcern: undefined, ...operation.options };
  const versions = { filter: byId, fields: ["_version"], options: { readConcern: options.readConcern } };
  const { rows } = await next(innerOperation(operation, { kind: "find" }, versions));
  const live = new Map(rows.map((row) => [keyOf(row._id), versionOf(row)]));
  const ranges = ids.map((id) => versionsOfRow(id, live.get(keyOf(id))));
  const exactly = version === undefined ? {} : { "_id._version": version };
  const filter = allOf(anyOf(ranges), exactly, ofEntries(operation.filter));
  const { sort, fields, omit, skip, limit, exact } = operation;
  return next(inArchive(operation, { kind: "find", exact }, { filter, sort, fields, omit, skip, limit, options }));
}

function anyOf(filters: Document[]): Document {
  return filters.length > 0 ? { $or: filters } : NO_ROWS;
}

/** A filter for live rows, made to fit archived ones, whose own id lies one level down. */
function ofEntries(filter: Document): Document {
  return Object.fromEntries(
    Object.entries(filter).map(([key, condition]) => {
      if (LOGICAL_OPERATORS.includes(key) && isFilterList(condition)) return [key, condition.map(ofEntries)];
      return [/^_id(\.|$)/.test(key) ? `_id.${key}` : key, condition];
    }),
  );
}
