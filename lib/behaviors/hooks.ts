import type { Document } from "mongodb";
import { hasFilter, mapRows, storedPlaces, type Operation, type Result } from "../database/operation";
import type { Next, Step } from "../database/steps";
import { updateResultOf } from "../database/writing";
import { QueryError } from "../errors";
import { isReplacement, parseChange, parseDocument, parsePipeline } from "../query/change";
import { object } from "../query/options";
import { copyDocument, copyStrictly } from "../values/checked-copy";
import { isSameKey } from "../values/equality";
import { choose, hooks, refuseUnknownHooks, type Chosen } from "./hook-list";
import { hookView, runAfter, runBefore } from "./hook-running";
import type { HookOperation } from "./hook-types";

export function hooksStep(operation: Operation): Step | undefined {
  const all = hooks.on(operation);
  if (all.length === 0 && !operation.hooks?.length) return undefined;
  const filtered = hasFilter(operation);
  if (!filtered && operation.kind !== "insert") return undefined;
  const relevant = all.filter(({ event }) => event === operation.kind || (filtered && event === "filter"));
  if (relevant.length === 0 && !operation.hooks?.length) return undefined;
  return async (passed, next) => {
    refuseUnknownHooks(all, passed);
    return (filtered ? aroundFiltered : aroundInsert)(choose(relevant, passed), passed, next);
  };
}

async function aroundInsert(chosen: Chosen[], operation: Operation, next: Next): Promise<Result> {
  const view = hookView(operation);
  const given = operation.documents ?? [];
  for (const document of given) await runBefore(chosen, "insert", () => document, view);
  const documents = given.map((document) => parseDocument(document));
  if (!operation.target.mapper) handBackIds(documents, operation);
  let result: Result;
  try {
    result = await next({ ...operation, documents, context: view.context });
  } catch (error) {
    for (const place of storedPlaces(operation, error)) await runAfter(chosen, "insert", documents[place], view);
    throw error;
  }
  for (const document of documents) await runAfter(chosen, "insert", document, view);
  return { written: { documents }, ...result };
}

/** The caller's document was given an id before the hooks ran, and a hook may have chosen another. */
function handBackIds(documents: Document[], { given = [], target }: Operation): void {
  for (const [place, { _id }] of documents.entries()) {
    if (_id === undefined || _id === null)
      throw new QueryError(`A hook took the _id from a document for "${target.collection}". Keep it, or set another.`);
    const item = given[place] as Document;
    if (!isSameKey(copyDocument(item._id), _id)) Reflect.set(item, "_id", copyDocument(_id));
  }
}

async function aroundFiltered(chosen: Chosen[], operation: Operation, next: Next): Promise<Result> {
  const { kind } = operation;
  const view = hookView(operation);
  const pipeline = operation.pipeline && copyStrictly(operation.pipeline);
  await runBefore(chosen, "filter", ({ filter }) => filter, view);
  await runBefore(chosen, kind, ({ filter, change }) => pipeline ?? change ?? filter, view);

  const observed = chosen.some(({ hook }) => hook.kind === "after") && !(operation.verbatim && kind === "find");
  const edited = {
    ...operation,
    ...checked(operation, view, pipeline),
    context: view.context,
    observed: observed || operation.observed,
  };
  const result = { ...(edited.change && { written: { change: edited.change } }), ...(await next(edited)) };
  if (!observed) return result;
  if (kind === "find" || kind === "aggregate")
    return mapRows(result, (rows) => runAfter(chosen, kind, rows, view).then(() => rows));
  await runAfter(chosen, kind, kind === "update" ? updateResultOf(result) : result.count, view);
  return result;
}

/** What a hook put in gets the checks that a caller's arguments got: an `undefined` tenant must not match every row. */
function checked(
  { change: given, multi }: Operation,
  view: HookOperation,
  pipeline: Document[] | undefined,
): Partial<Operation> {
  const change = given && parseChange(view.change);
  if (change && given && isReplacement(change) && (multi || !isReplacement(given))) {
    throw new QueryError(
      "A hook turned an update into a replacement, which would wipe the other fields. Have it edit change.$set.",
    );
  }
  return {
    filter: object(copyStrictly(view.filter, "filter, after its hooks"), "filter") as Document,
    change,
    pipeline: pipeline && parsePipeline(pipeline),
  };
}
