import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { returnsRows, type Handler, type Operation } from "../../operation/operation";
import { mapRows } from "../../operation/result";
import { isReplacement, parseDocument, parseReplacement } from "../../query/change";
import type { HookOperation } from "../../types/hooks";
import { copyDocument } from "../../values/checked-copy";
import { withStoredFormOf } from "../../values/exact";
import { describe } from "../../values/objects";
import { choose, hooks } from "./list";
import { callHook, hookView } from "./running";

/** Passes a document through an operation's transforms of one event. */
export type Transform = (document: Document) => Promise<Document>;

export function storeStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "insert" && !(operation.kind === "update" && isReplacement(operation.change)))
    return undefined;
  const store = storeTransform(operation);
  if (store === undefined) return undefined;
  if (operation.kind === "update")
    return async (next) => next({ ...operation, change: parseReplacement(await store(operation.change)) });
  return async (next) => next({ ...operation, documents: await eachOf(operation.documents, store) });
}

export function loadTransformStep(operation: Operation): Handler | undefined {
  const load = returnsRows(operation) ? transformOf(operation, "load") : undefined;
  return load && (async (next) => mapRows(await next(operation), (rows) => eachOf(rows, load)));
}

export function storeTransform(operation: Operation): Transform | undefined {
  const transform = transformOf(operation, "store");
  if (transform === undefined) return undefined;
  return async (document) => {
    const stored = parseDocument(await transform(copyDocument(document)), `What a "store" transform returns`);
    // The caller already has the id, so the row keeps that id even if a transform drops it.
    return { ...(document._id !== undefined && { _id: document._id }), ...stored };
  };
}

export function transformOf(operation: Operation, event: "store" | "load"): Transform | undefined {
  const all = hooks.on(operation);
  const chosen = all.length === 0 ? [] : choose(all, operation).filter(({ hook }) => hook.event === event);
  if (chosen.length === 0) return undefined;
  let view: HookOperation | undefined;
  return async (given) => {
    let document = given;
    for (const one of chosen) {
      document = (await callHook(one, document, (view ??= hookView(operation)))) as Document;
      if (typeof document !== "object" || document === null || Array.isArray(document)) {
        throw new QueryError(
          `A "${event}" transform of "${view.collection}" returned ${describe(document)}. It must return the document.`,
        );
      }
    }
    return withStoredFormOf(given, document);
  };
}

async function eachOf(documents: readonly Document[], transform: Transform): Promise<Document[]> {
  const transformed: Document[] = [];
  for (const document of documents) transformed.push(await transform(document));
  return transformed;
}
