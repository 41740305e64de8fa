import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { gravest, mapItems, storedPlaces, withIndex } from "../../operation/failure";
import { AS_A_WRITE_SEES, performInternal } from "../../operation/internal";
import {
  type Filtered,
  type Find,
  type Handler,
  hasFilter,
  type Insert,
  type Next,
  type Operation,
  type Request,
  type Source,
  type Update,
} from "../../operation/operation";
import { operationOf } from "../../operation/perform";
import { mapRows, type Result, updateResultOf } from "../../operation/result";
import { type Change, isReplacement, parseChange, parseDocument, parsePipeline } from "../../query/change";
import { object } from "../../query/options";
import type { Query } from "../../query/query";
import type { HookOperation } from "../../types/hooks";
import { copyDocument, copyStrictly } from "../../values/checked-copy";
import { isSameKey } from "../../values/equality";
import { visibleFilter } from "../soft-delete/visible-rows";
import { choose, type Chosen, hooks, refuseUnknownHooks } from "./list";
import { hookView, runAfter, runBefore } from "./running";

export function hooksStep(operation: Operation): Handler | undefined {
  const all = hooks.on(operation);
  if (all.length === 0 && !operation.hooks?.length) return undefined;
  if (operation.kind !== "insert" && !hasFilter(operation)) return undefined;
  const relevant = all.filter(({ event }) => event === operation.kind || (event === "filter" && hasFilter(operation)));
  if (relevant.length === 0 && !operation.hooks?.length) return undefined;
  return async (next) => {
    refuseUnknownHooks(all, operation);
    const chosen = choose(relevant, operation);
    return operation.kind === "insert"
      ? aroundInsert(chosen, operation, next)
      : aroundFiltered(chosen, operation, next);
  };
}

/** Reads rows as they are stored, for the library's use, but only the rows that the caller's hooks allow. */
export async function findAsCaller(
  source: Source,
  query: Query,
  request: Request<Find>,
  events = ["filter"],
): Promise<Document[]> {
  const allowed = await allowedToCaller(operationOf(source, query, request), events);
  const options = { ...query.options, ...AS_A_WRITE_SEES };
  return (await performInternal(source, { ...query, ...allowed, options }, request)).rows;
}

/** The filter that a read would be sent with after the hooks of these events, and the context that they leave. */
export async function allowedToCaller(
  operation: Find,
  events: readonly string[],
): Promise<Pick<Find, "filter" | "context">> {
  const [chosen, view] = [choose(hooks.on(operation), operation), hookView(operation)];
  for (const event of events) await runBefore(chosen, event, ({ filter }) => filter, view);
  const { context } = view;
  return { filter: visibleFilter({ ...operation, filter: checkedFilter(view), context }), context };
}

async function aroundInsert(chosen: Chosen[], operation: Insert, next: Next): Promise<Result> {
  const view = hookView(operation);
  const given = operation.documents.map((document) => copyDocument(document));
  for (const [place, document] of given.entries()) {
    try {
      await runBefore(chosen, "insert", () => document, view);
    } catch (error) {
      throw withIndex(error, place);
    }
  }
  const documents = mapItems(given, (document) => parseDocument(document));
  if (!operation.target.definition) handBackIds(documents, operation);
  let result: Result;
  try {
    result = await next({ ...operation, documents, context: view.context });
  } catch (error) {
    try {
      for (const place of storedPlaces(operation, error)) await runAfter(chosen, "insert", documents[place], view);
    } catch (ofHook) {
      throw gravest([ofHook, error]);
    }
    throw error;
  }
  for (const document of documents) await runAfter(chosen, "insert", document, view);
  return result;
}

/** The caller's document was given an id before the hooks ran, and a hook may have chosen another. */
function handBackIds(documents: Document[], { given, target }: Insert): void {
  for (const [place, { _id }] of documents.entries()) {
    if (_id === undefined || _id === null)
      throw new QueryError(`A hook took the _id from a document for "${target.collection}". Keep it, or set another.`);
    const item = given[place] as Document;
    if (!isSameKey(copyDocument(item._id), _id)) Reflect.set(item, "_id", copyDocument(_id));
  }
}

async function aroundFiltered(chosen: Chosen[], operation: Filtered, next: Next): Promise<Result> {
  const { kind } = operation;
  const view = hookView(operation);
  const pipeline = operation.kind === "aggregate" ? copyStrictly(operation.pipeline) : undefined;
  await runBefore(chosen, "filter", ({ filter }) => filter, view);
  await runBefore(chosen, kind, ({ filter, change }) => pipeline ?? change ?? filter, view);

  const hasAfterHook = chosen.some(({ hook }) => hook.kind === "after");
  const result = await next({
    ...operation,
    ...(operation.kind === "update" && { change: checkedChange(operation, view) }),
    ...(pipeline && { pipeline: parsePipeline(pipeline) }),
    ...(hasAfterHook &&
      (kind === "update" || kind === "remove") && { needsCounts: operation.needsCounts ?? "forHook" }),
    filter: checkedFilter(view),
    context: view.context,
  });
  if (!hasAfterHook) return result;
  if (kind === "find" || kind === "aggregate")
    return mapRows(result, (rows) => runAfter(chosen, kind, rows, view).then(() => rows));
  await runAfter(chosen, kind, kind === "update" ? updateResultOf(result) : result.count, view);
  return result;
}

/** What a hook put in gets the checks that a caller's arguments got: an `undefined` tenant must not match every row. */
function checkedFilter({ filter }: HookOperation): Document {
  return object(copyStrictly(filter, "filter, after its hooks"), "filter") as Document;
}

function checkedChange({ change: given, multi }: Update, view: HookOperation): Change {
  const change = parseChange(view.change);
  if (!isReplacement(change) || (isReplacement(given) && !multi)) return change;
  throw new QueryError(
    "A hook turned an update into a replacement, which would wipe the other fields. Have it edit change.$set.",
  );
}
