import { ObjectId, type Document } from "mongodb";
import { storedPlaces, type Operation, type Request, type Result } from "../../database/operation";
import type { Next } from "../../database/steps";
import { QueryError } from "../../errors";
import { storedObject } from "../../schema/types/object";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { describe, isPlainObject } from "../../values/objects";
import type { Definition } from "../definition";
import { Lifecycle } from "./lifecycle";
import { settle } from "./settle";
import { stateOf, type State } from "./state";
import { whileSaving } from "./turns";

export function instanceFor(definition: Definition, item: unknown): object {
  if (item instanceof definition.type) return item;
  if (isPlainObject(item)) return new definition.type(item as never);
  throw new QueryError(`Give a ${definition.name}, or a plain object of its values. This is ${describe(item)}.`);
}

export function giveId(state: State): void {
  const { idField } = state.definition;
  const makesIds = idField.kind === "objectId" || idField.kind === "any";
  if (makesIds && (state.read(idField) ?? null) === null) state.place(idField, (state.ownId = new ObjectId()));
}

/** The rows are made later, once the hooks have run. The ids are given now, so that a caller need not wait for them. */
export function admitInstances(
  definition: Definition,
  items: readonly unknown[],
): Pick<Request, "documents" | "ownIds" | "instances"> {
  const instances = items.map((item) => instanceFor(definition, item));
  const documents = instances.map((instance, place) => {
    const state = stateOf(instance);
    const { idField } = state.definition;
    giveId(state);
    const _id = state.read(idField);
    if (items[place] !== instance && _id !== undefined) Reflect.set(items[place] as object, idField.name, _id);
    return { _id };
  });
  // `ownIds` is filled in later. V8 is slow to add a property to a copy of the operation, and quick to replace one.
  return { documents, ownIds: undefined, instances };
}

export function insertInstances(operation: Operation, next: Next): Promise<Result> {
  const lifecycles = (operation.instances ?? []).map((instance) => new Lifecycle(instance, operation));
  const states = lifecycles.map(({ state }) => state);
  return whileSaving(states, () => insert(lifecycles, operation, next));
}

async function insert(lifecycles: readonly Lifecycle[], operation: Operation, next: Next): Promise<Result> {
  const sent: Document[] = [];
  let documents: Document[] = [];
  let result: Result;
  try {
    for (const lifecycle of lifecycles) {
      const earlier = asNew(lifecycle);
      const preparing = lifecycle.prepare();
      if (preparing) await preparing;
      sent.push(rowToInsert(lifecycle, earlier));
    }
    // The steps that follow edit these, and what they did is seen by comparing.
    documents = sent.map((row, place) => copyValue(row, lifecycles[place].state.identities));
    const ownIds = lifecycles.map(({ state }, place) =>
      isSame(state.ownId, sent[place]._id) ? documents[place]._id : undefined,
    );
    result = await next({ ...operation, documents, ownIds });
  } catch (error) {
    const stored = new Set(storedPlaces(operation, error));
    const kept = lifecycles.flatMap((lifecycle, place) => {
      if (stored.has(place)) return [settled(lifecycle, operation, sent[place], documents[place])];
      lifecycle.undo();
      return [];
    });
    for (const lifecycle of kept) await afterHooks(lifecycle);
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

/** An instance that has had a row is checked and hooked like a new one. Gives that row, for its undeclared fields. */
function asNew(lifecycle: Lifecycle): Document | undefined {
  const { state } = lifecycle;
  const { stored, origin, removed } = state;
  if (stored === undefined) return undefined;
  state.all();
  Object.assign(state, { stored: undefined, origin: undefined, removed: false, ownId: undefined });
  lifecycle.onUndo(() => Object.assign(state, { stored, origin, removed }));
  return stored;
}

function rowToInsert({ state }: Lifecycle, earlier: Document | undefined): Document {
  const { definition } = state;
  const row = storedObject(definition.fields, state.all(), earlier, { identities: state.identities });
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
  // A hook may save the instance again, which must not wait for this save.
  lifecycle.state.saving = undefined;
  return lifecycle;
}

async function afterHooks(lifecycle: Lifecycle): Promise<void> {
  await lifecycle.after("create");
  await lifecycle.after("save");
}
