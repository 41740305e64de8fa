import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { sourceBeside } from "../../operation/internal";
import type { Source } from "../../operation/operation";
import type { Definition } from "../definition/definition";
import { idOf } from "../tracking/instance";
import { trackedAs } from "../tracking/tracked-as";
import type { Registered } from "./classes";
import type { ReferenceIds } from "./encode";
import { valuesOf } from "./record";

export interface Reachable {
  /** The objects with rows of their own that the roots lead to, nearest first. */
  readonly rows: ReadonlyMap<object, Definition>;
  /** Saves the objects that live in other stores, after which every object has an id. */
  saveStored(): Promise<ReferenceIds>;
}

/** Walks the references with no recursion, so a long chain of them is fine. Bad input fails here, before any id is given. */
export function reachableFrom(definition: Definition, source: Source, roots: readonly object[]): Reachable {
  const rows = new Map<object, Definition>(roots.map((root) => [root, definition]));
  const stored = new Map<object, Registered>();
  const noting: ReferenceIds = {
    ofRow: (object, home) => (rows.has(object) || rows.set(object, home), null),
    ofStored: (object, registered) => (stored.set(object, registered), null),
  };
  for (const [object, home] of rows) if (!home.isModel) valuesOf(home, object, noting);
  for (const [object, home] of rows)
    trackedAs(home, object).ensureId(
      home === definition ? source : sourceBeside(source, home.target, definition.target),
    );
  for (const root of roots) rows.delete(root);

  const saveStored = async (): Promise<ReferenceIds> => {
    const ids = new Map<object, unknown>();
    for (const [object, { store, key, name }] of stored) {
      const id: unknown = (await store?.save(object)) ?? (object as Document)[key];
      if (id === undefined || id === null || id === object)
        throw new QueryError(
          `The store of ${name} gave no id. Have its save return one, or set the object's "${key}".`,
        );
      ids.set(object, id);
    }
    const late = (path: string): never => {
      throw new QueryError(`"${path}" was given a new object while the save was under way. Await the save first.`);
    };
    return {
      ofRow: (object, home, path) => idOf(home, object) ?? late(path),
      ofStored: (object, _, path) => ids.get(object) ?? late(path),
    };
  };
  return { rows, saveStored };
}
