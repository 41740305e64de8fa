import type { Document } from "mongodb";
import { mapRows, type Operation, type Result } from "../../database/operation";
import type { Next } from "../../database/steps";
import { alsoLoading, loadsAll } from "../../query/projection";
import { liveObject } from "../../schema/types/object";
import { copyValue } from "../../values/copy";
import type { Definition } from "../definition";
import { keysToLoad, preload } from "../relations/preload";
import { inspectClass } from "./inspection";
import { plainOf } from "./json";
import { hydrate, originOf, stateOf, type Origin } from "./state";

declare module "../../database/operation" {
  interface Request {
    /** The instance that is being reloaded. */
    readonly into?: object;
    /** Gives instances with no `afterLoad`, for a `lean()` query that will make plain objects of them itself. */
    readonly unfinished?: boolean;
  }
}

/** Turns the rows of a read into instances, with their relations. */
export function loadInstances(definition: Definition, operation: Operation, next: Next): Promise<Result> {
  inspectClass(definition);
  const { include, selected, lean } = operation;
  const includes = selected?.include.length ? [...selected.include, ...(include ?? [])] : (include ?? []);
  const passed = widened(definition, operation, includes.length > 0 ? keysToLoad(definition, includes) : []);
  const origin = originOf(definition, operation, passed, selected?.virtuals);
  const isPlain = lean && !operation.unfinished;
  const finish = (rows: Document[]): Document[] | Promise<Document[]> => {
    if (isPlain && includes.length === 0 && !selected?.virtuals.length)
      return rows.map((row) => liveObject(definition.fields, row));
    const instances = rows.map((row) =>
      operation.into ? refreshed(operation.into, row, origin) : hydrate(definition, row, origin),
    );
    const hasHooks =
      !lean && (definition.inherited("afterLoad").length > 0 || "afterLoad" in definition.type.prototype);
    if (includes.length === 0 && !hasHooks && !isPlain) return instances;
    return (async () => {
      await preload(definition, instances, includes, operation);
      if (hasHooks) for (const instance of instances) await afterLoad(definition, instance);
      return isPlain ? (plainOf(instances) as Document[]) : instances;
    })();
  };
  return next(passed).then((result) => mapRows(result, finish));
}

/** Relations need their keys, and a lock its version, whatever `fields` says. */
function widened(definition: Definition, operation: Operation, keys: readonly string[]): Operation {
  const { selected, lean } = operation;
  if (loadsAll(operation)) return operation;
  const needed = definition.settings.lock && !lean ? [...keys, "_version"] : keys;
  const hooks = selected?.hooks.length ? { alsoHooks: selected.hooks.map((name) => ({ name })) } : {};
  return { ...operation, ...alsoLoading(operation, needed), ...hooks };
}

function refreshed(instance: object, stored: Document, origin: Origin): object {
  Object.assign(stateOf(instance), { stored, origin, values: undefined, whole: false, related: undefined });
  return instance;
}

async function afterLoad(definition: Definition, instance: Document): Promise<void> {
  const row = stateOf(instance).stored as Document;
  if (typeof instance.afterLoad === "function") await instance.afterLoad(copyValue(row));
  for (const hook of definition.inherited("afterLoad")) await hook.call(instance, copyValue(row));
}
