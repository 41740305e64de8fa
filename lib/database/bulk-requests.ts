import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { mapItems } from "../operation/failure";
import type { Bulk, Request, RowWrite, Source } from "../operation/operation";
import { operationOf } from "../operation/perform";
import { isReplacement } from "../query/change";
import { anything, checkOptions, flag, QUERY_RULES, type Rules } from "../query/options";
import { hasWindow, type Query } from "../query/query";
import { asVariant, narrowedTo } from "../record/casting";
import { insertRequest, updateRequest } from "../record/requests";
import { describe, getOwn, isPlainObject } from "../values/objects";
import { arrayFilters } from "./write-options";

const TARGETED: Rules = { filter: anything, collation: QUERY_RULES.collation, hint: QUERY_RULES.hint };
const UPDATING: Rules = { ...TARGETED, update: anything, upsert: flag, arrayFilters };

const RULES: Record<string, Rules> = {
  insertOne: { document: anything },
  updateOne: UPDATING,
  updateMany: UPDATING,
  replaceOne: { ...TARGETED, replacement: anything, upsert: flag },
  deleteOne: TARGETED,
  deleteMany: TARGETED,
};

/** Turns each of the driver's requests into the operation that the same call on a scope would make. */
export function bulkRequest(source: Source, query: Query, given: unknown, ordered = true): Request<Bulk> {
  if (!Array.isArray(given)) throw new QueryError(`bulk takes an array of requests, but got ${describe(given)}.`);
  if (hasWindow(query) || query.sort.length > 0)
    throw new QueryError("bulk cannot honour a sort, skip or limit. Call it on the collection.");
  const requests = mapItems(given, (request: unknown, place) => operationFor(source, query, request, place));
  return { kind: "bulk", requests, given: [...given], ordered };
}

function operationFor(source: Source, query: Query, request: unknown, place: number): RowWrite {
  const [name, ...others] = isPlainObject(request) ? Object.keys(request) : [];
  const rules = getOwn(RULES, name) as Rules | undefined;
  if (rules === undefined || others.length > 0) {
    throw new QueryError(
      `Request ${place} of bulk must have exactly one of these keys: ${Object.keys(RULES).join(", ")}.`,
    );
  }
  const { document, filter, update, replacement, collation, hint, ...writeOptions } = checkOptions<Document>(
    (request as Document)[name],
    rules,
    name,
  );
  if (name === "insertOne") return operationOf(source, query, insertRequest(source, [document]));

  if (!isPlainObject(filter))
    throw new QueryError(`The filter of request ${place} of bulk must be a plain object, but is ${describe(filter)}.`);
  const options = { ...query.options, ...(collation && { collation }), ...(hint && { hint }) };
  const rows = narrowedTo(source, { ...query, options }, filter);
  const multi = name.endsWith("Many");
  if (name.startsWith("delete")) return operationOf(source, rows, { kind: "remove", multi });
  const written = asVariant(source, rows.filter, replacement ?? update);
  if (name === "replaceOne")
    return operationOf(written, rows, updateRequest(written, rows, "replace", replacement, writeOptions));
  const updating = updateRequest(written, rows, "update", update, { ...writeOptions, multi });
  if (isReplacement(updating.change))
    throw new QueryError(`${name} takes update operators such as $set. For a whole document, use replaceOne.`);
  return operationOf(written, rows, updating);
}
