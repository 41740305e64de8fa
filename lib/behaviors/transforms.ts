import type { Document } from "mongodb";
import { mapRows, type Operation, type Result } from "../database/operation";
import type { Next, Step } from "../database/steps";
import { QueryError } from "../errors";
import { isReplacement, parseDocument, parseReplacement } from "../query/change";
import { copyDocument } from "../values/checked-copy";
import { describe } from "../values/objects";
import { choose, hooks, type Chosen } from "./hook-list";
import { callHook, hookView } from "./hook-running";
import type { HookOperation } from "./hook-types";

export function transformsStep(operation: Operation): Step | undefined {
  const all = hooks.on(operation);
  if (all.length === 0) return undefined;
  const { kind, returning, verbatim } = operation;
  const stores = storesWhole(operation);
  const loads = (kind === "find" && !verbatim) || kind === "watch" || returning !== undefined;
  const relevant = all.filter(({ event }) => (event === "store" && stores) || (event === "load" && loads));
  return relevant.length === 0 ? undefined : (passed, next) => transform(choose(relevant, passed), passed, next);
}

function storesWhole({ kind, change, verbatim }: Operation): boolean {
  return kind === "insert" || (change !== undefined && isReplacement(change) && !verbatim);
}

async function transform(chosen: Chosen[], operation: Operation, next: Next): Promise<Result> {
  const view = hookView(operation);
  const [storing, loading] = ["store", "load"].map((event) => chosen.filter(({ hook }) => hook.event === event));
  const store = async (documents: Document[]): Promise<Document[]> => {
    const stored = await through(storing, copyDocument(documents), view);
    // The caller already has the id, so a transform that forgets it does not get another.
    return stored.map((document, place) => {
      const { _id } = documents[place];
      return { ...(_id !== undefined && { _id }), ...parseDocument(document, `What a "store" transform returns`) };
    });
  };
  let passed = operation;
  if (storing.length > 0 && operation.documents) passed = { ...operation, documents: await store(operation.documents) };
  // A hook may have turned the replacement into operators.
  else if (storing.length > 0 && storesWhole(operation))
    passed = { ...operation, change: parseReplacement((await store([operation.change as Document]))[0]) };
  const result = { ...(await next(passed)) };
  // An instance takes what a later step says was written, and must not get the transformed values.
  if (passed !== operation) delete result.written;
  return loading.length === 0 ? result : mapRows(result, (rows) => through(loading, rows, view));
}

async function through(chosen: Chosen[], documents: Document[], view: HookOperation): Promise<Document[]> {
  const transformed: Document[] = [];
  for (let document of documents) {
    for (const one of chosen) {
      document = (await callHook(one, document, view)) as Document;
      if (typeof document !== "object" || document === null || Array.isArray(document)) {
        throw new QueryError(
          `A "${one.hook.event}" transform of "${view.collection}" returned ${describe(document)}. It must return the document.`,
        );
      }
    }
    transformed.push(document);
  }
  return transformed;
}
