import { ObjectId, type Document } from "mongodb";
import { storedPlaces, type Operation, type Request, type Result } from "../../database/operation";
import type { Next } from "../../database/steps";
import { QueryError } from "../../errors";
import { copyLoaded } from "../../query/copy";
import { describe, isPlainObject } from "../../query/values";
import type { Definition } from "../definition";
import { isSame, storedObject } from "../fields/values";
import { Lifecycle } from "./lifecycle";
import { settle } from "./settle";
import { stateOf } from "./state";

export function instanceFor(definition: Definition, item: unknown): object {
  if (item instanceof definition.type) return item;
  if (isPlainObject(item)) return new definition.type(item as never);
  throw new QueryError(`Give a ${definition.name}, or a plain object of its values. This is ${describe(item)}.`);
}

/** The rows are made later, once the hooks have run. The ids are given now, so that a caller need not wait for them. */
export function admitInstances(
  definition: Definition,
  items: readonly unknown[],
): Pick<Request, "documents" | "instances"> {
  const instances = items.map((item) => instanceFor(definition, item));
  const documents = instances.map((instance, place) => {
    const state = stateOf(instance);
    const { idField } = state.definition;
    const makesIds = idField.kind === "objectId" || idField.kind === "any";
    if (makesIds && (state.read(idField) ?? null) === null) state.place(idField, (state.ownId = new ObjectId()));
    const _id = state.read(idField);
    if (items[place] !== instance && _id !== undefined) Reflect.set(items[place] as object, idField.name, _id);
    return { _id };
  });
  return { documents, instances };
}

export async function insertInstances(operation: Operation, next: Next): Promise<Result> {
  const lifecycles = (operation.instances ?? []).map((instance) => new Lifecycle(instance, operation));
  const sent: Document[] = [];
  let documents: Document[] = [];
  let result: Result;
  try {
    for (const lifecycle of lifecycles) {
      const preparing = lifecycle.prepare();
      if (preparing) await preparing;
      sent.push(rowOf(lifecycle));
    }
    // The steps that follow edit these, and what they did is seen by comparing.
    documents = sent.map(copyLoaded);
    const ownIds = lifecycles.map(({ state }, place) =>
      isSame(state.ownId, sent[place]._id) ? documents[place]._id : undefined,
    );
    result = await next({ ...operation, documents, ownIds });
  } catch (error) {
    const stored = new Set(storedPlaces(operation, error));
    for (const [place, lifecycle] of lifecycles.entries()) {
      if (stored.has(place)) await created(lifecycle, operation, sent[place], documents[place]);
      else lifecycle.undo();
    }
    throw error;
  }
  const after = lifecycles.map((lifecycle, place) => {
    const written = result.written?.documents?.[place] ?? (result.versions ? documents[place] : sent[place]);
    const version = result.versions?.[place];
    return settled(
      lifecycle,
      operation,
      sent[place],
      version === undefined ? written : { ...written, _version: version },
    );
  });
  for (const lifecycle of after) if (lifecycle.hasHooks) await afterHooks(lifecycle);
  return result;
}

function rowOf({ state }: Lifecycle): Document {
  const { definition } = state;
  const row = storedObject(definition.fields, state.all(), state.stored);
  if (row._id !== undefined && row._id !== null) return row;
  throw new QueryError(
    `This ${definition.name} has no _id, and only an ObjectId can be made for it. Give it one, or give _id a default.`,
  );
}

function settled(
  lifecycle: Lifecycle,
  { db, handle, target }: Operation,
  sent: Document,
  written: Document,
): Lifecycle {
  const own = lifecycle.state.definition.settings.collection === target.collection;
  const source = { db, handle, target: own ? lifecycle.state.definition.source.target : target };
  settle(lifecycle, sent, written, { source, fields: undefined, omit: [] });
  Object.assign(lifecycle.state, { removed: false, saving: undefined });
  return lifecycle;
}

function created(lifecycle: Lifecycle, operation: Operation, sent: Document, written: Document): Promise<void> {
  return afterHooks(settled(lifecycle, operation, sent, written));
}

async function afterHooks(lifecycle: Lifecycle): Promise<void> {
  await lifecycle.after("create");
  await lifecycle.after("save");
}
