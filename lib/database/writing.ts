// The calls of a scope that write. They honour its sort, skip and limit.
import type { Document } from "mongodb";
import { deletionKey, viewpointOf } from "../behaviors/soft-delete/visible-rows";
import { tenancyOf } from "../behaviors/tenants/tenant";
import { QueryError } from "../errors";
import { noCounts } from "../operation/bulk";
import type { Request, Route, Source } from "../operation/operation";
import { perform } from "../operation/perform";
import type { RelatedQuery } from "../operation/related";
import { updateResultOf } from "../operation/result";
import { matchesEverything } from "../query/filters";
import { collationFault, parseIndex } from "../query/index-keys";
import { narrowed, type Query } from "../query/query";
import { literal } from "../query/selector";
import { asVariant, comparedPath } from "../record/casting";
import { definitionIn } from "../record/definition/definition";
import { saveObject } from "../record/persisted/saving";
import { insertRequest, type UpdateCall, updateRequest } from "../record/requests";
import { saveInstance } from "../record/saving/save";
import { saveValues } from "../record/saving/save-values";
import { objectFor, recordOf } from "../record/tracking/instance";
import { forVisibleRows, withinTenant } from "../sync/indexes";
import { copyStrictly } from "../values/checked-copy";
import { childOf } from "../values/objects";
import { bulkRequest } from "./bulk-requests";
import { asCall, type Chain, QUERY, SOURCE } from "./chain";
import { performOrFail } from "./or-fail";
import { firstRow, theValue } from "./reading";
import { savingQuery, splitOptions, validating } from "./write-options";

export const insert = asCall("insert(document or documents, options)", 2, (scope, given, options) =>
  insertAll(scope, given, options, "insert"),
);

/** Inserts one item or a list of them, with the options that `call` takes. */
export function insertAll(scope: Chain, given: unknown, options: unknown, call: "insert" | "create"): Promise<unknown> {
  const { [SOURCE]: source, [QUERY]: scoped } = scope;
  const [query, callOptions] = splitOptions(scoped, options, call);
  const items: unknown[] = Array.isArray(given) ? Array.from(given) : [given];
  if (items.length === 0) return Promise.resolve(given);
  return perform(source, validating(query, callOptions), insertRequest(source, items, callOptions.ordered)).then(
    () => given,
  );
}

export const save = asCall("save(document, options)", 2, ({ [SOURCE]: source, [QUERY]: scoped }, item, options) =>
  saveAny(source, savingQuery(scoped, options), item).then(() => item),
);

export const update = updating("update");
export const updateAll = updating("updateAll");
export const replace = updating("replace");
export const upsert = updating("upsert");
export const modify = updating("modify");

export const remove = asCall("where(filter).remove(options)", 1, ({ [SOURCE]: source, [QUERY]: scoped }, options) => {
  const [query, multi] = rowsToRemove(source, scoped, options, "remove");
  return countRows(source, query, { kind: "remove", multi });
});

export const removeOne = asCall(
  "where(filter).removeOne(options)",
  1,
  ({ [SOURCE]: source, [QUERY]: scoped }, given) => {
    const [query] = splitOptions(scoped, given, "removeOne");
    if (query.options.writeConcern?.w === 0)
      throw new QueryError("removeOne returns a row, which a write with w: 0 never gets back. Use remove, or w: 1.");
    return performOrFail(source, query, { kind: "remove", multi: false, returning: "before" }).then(firstRow);
  },
);

/** The query of a call that works on whole rows, and whether it takes more than one. */
export function rowsToRemove(source: Source, scoped: RelatedQuery, options: unknown, call: string): [Query, boolean] {
  const [query, { multi = true, all }] = splitOptions(scoped, options, "remove", call);
  if (all || scoped.related || !matchesEverything(query.filter)) return [query, multi];
  throw new QueryError(
    `The filter is empty, so this could ${call} any row of "${source.target.collection}". If that is meant, pass the option { all: true }.`,
  );
}

export function countRows(source: Source, query: Query, request: Request, route?: Route): Promise<number> {
  return performOrFail(source, query, request, route).then(({ count }) => count);
}

export const bulk = asCall("bulk(requests, options)", 2, ({ [SOURCE]: source, [QUERY]: scoped }, requests, given) => {
  const [query, { ordered }] = splitOptions(scoped, given, "bulk");
  const request = bulkRequest(source, query, requests, ordered);
  if (request.requests.length === 0) return Promise.resolve(noCounts());
  // The collation and hint have gone to each request.
  const { collation, hint, ...options } = query.options;
  return perform(source, { ...query, options }, request).then(theValue);
});

export const createIndex = asCall("index(keys, options)", 2, ({ [SOURCE]: source, [QUERY]: scoped }, keys, options) => {
  const given = parseIndex(keys, options, (path) => comparedPath(source, path, "an index"));
  const fault = collationFault(given);
  if (fault) throw new QueryError(fault);
  const where = viewpointOf(source);
  const index = withinTenant(
    forVisibleRows(given, source.target.definition?.marks, deletionKey(where)),
    tenancyOf(where)?.key,
  );
  return perform(source, scoped, { kind: "index", index }).then(theValue);
});

function updating(call: UpdateCall): ReturnType<typeof asCall> {
  return asCall(
    `where(filter).${call}(change, options)`,
    2,
    ({ [SOURCE]: through, [QUERY]: scoped }, change, given) => {
      const [query, options] = splitOptions(scoped, given, call);
      const source = asVariant(through, query.filter, change);
      const writing = performOrFail(source, query, updateRequest(source, query, call, change, options));
      return call === "modify" ? writing.then(({ rows }) => rows[0] ?? null) : writing.then(updateResultOf);
    },
  );
}

function saveAny(source: Source, query: Query, item: unknown): Promise<unknown> {
  const definition = definitionIn(source);
  if (Array.isArray(item))
    throw new QueryError(`save takes one ${definition ? "object" : "document"}. For several, use insert or bulk.`);
  if (definition === undefined) return saveWhole(source, query, item);
  if (!definition.isModel) return saveObject(definition, source, query, objectFor(definition, item));
  const { name } = definition.idField;
  if ((childOf(item, name) ?? null) !== null)
    return saveValues(asVariant(source, query.filter, item), query, item as Document);
  const instance = objectFor(definition, item);
  const saving = saveInstance(asVariant(source, {}, instance), query, instance);
  if (instance !== item) Reflect.set(item as object, name, recordOf(instance).id);
  return saving;
}

function saveWhole(source: Source, query: Query, document: unknown): Promise<unknown> {
  const id: unknown = (document as Document | undefined)?._id;
  if (id === undefined || id === null) return perform(source, query, insertRequest(source, [document]));
  const request = updateRequest(source, query, "replace", document, { upsert: true });
  return perform(source, narrowed(query, copyStrictly({ _id: literal((request.change as Document)._id) })), request);
}
