import { QueryError } from "../../errors";
import { partlyApplied } from "../../operation/failure";
import { acknowledged } from "../../operation/internal";
import type { Source } from "../../operation/operation";
import { operationOf, perform } from "../../operation/perform";
import { narrowed, type Query } from "../../query/query";
import { filterFor } from "../casting";
import { Definition, definitionIn } from "../definition/definition";
import { Lifecycle } from "../saving/lifecycle";
import { persistedRecordOf } from "./record";

/** The objects that a selector consists of, if they are of a persisted class that has `destroy` hooks. */
export function objectsToDestroy(source: Source, selector: unknown): object[] | undefined {
  const definition = definitionIn(source);
  if (!definition || definition.isModel || !definition.hooks.some(({ event }) => event === "destroy")) return undefined;
  const items: unknown[] = [selector].flat();
  const isObject = (item: unknown): item is object => item instanceof definition.type;
  if (!items.some(isObject)) return undefined;
  if (items.every(isObject)) return items;
  throw new QueryError(
    `${definition.name} has destroy hooks, which ids would pass by. Give remove objects alone, or ids alone.`,
  );
}

/**
 * One at a time, since the `after` hooks run only for an object whose row was there. Returns how many rows were
 * removed.
 */
export function destroyObjects(source: Source, query: Query, objects: readonly object[]): Promise<number> {
  const definition = definitionIn(source) as Definition;
  return source.handle.turn(async () => {
    let removed = 0;
    try {
      for (const object of objects) {
        const rowQuery = narrowed(query, filterFor(source, object));
        const operation = acknowledged(operationOf(source, rowQuery, { kind: "remove", multi: false }));
        const lifecycle = new Lifecycle(object, persistedRecordOf(definition, object), operation);
        await lifecycle.before("destroy");
        const { count } = await perform(
          source,
          { ...rowQuery, options: operation.options },
          { kind: "remove", multi: false },
        );
        removed += count;
        if (count > 0) await lifecycle.after("destroy");
      }
    } catch (error) {
      throw removed > 0 && objects.length > 1 ? partlyApplied(error, { queue: source.handle.queue() }) : error;
    }
    return removed;
  });
}
