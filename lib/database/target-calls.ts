import type { Source } from "../operation/operation";
import { resolveTarget } from "../record/targets";
import { isPlainObject } from "../values/objects";
import { answer } from "./callback";
import { chainClassesOf, everythingIn } from "./collection";
import { COLLECTION_CALLS } from "./collection-calls";
import type { Database } from "./database";
import type { Scope } from "./scope";

type SourceOf = (db: Database, target: Source["target"]) => Source;

const TAKE_INSTANCES = ["insert", "save", "remove", "update", "find"];

/** Gives a handle `collection`, and the calls that take a target first. */
export function addTargetCalls(prototype: Database, sourceOf: SourceOf): void {
  const define = (name: string, value: (this: Database, ...args: unknown[]) => unknown): void => {
    Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
  };
  define("collection", function (given) {
    const source = sourceOf(this, resolveTarget(given));
    return new (chainClassesOf(source.target.definition).Collection)(source);
  });
  for (const name of [...TAKE_INSTANCES, "count", "distinct", "upsert"]) {
    define(name, function (...args) {
      // An empty list of instances names no target, and needs none.
      if (name === "insert" && Array.isArray(args[0]) && args[0].length === 0)
        return answer(this, args, () => Promise.resolve(args[0]));
      const type = TAKE_INSTANCES.includes(name) ? classOf(args[0]) : undefined;
      let everything: Scope;
      try {
        everything = everythingIn(sourceOf(this, resolveTarget(type ?? args.shift())));
      } catch (error) {
        if (name === "find" && typeof args.at(-1) !== "function") throw error;
        return answer(this, args, () => Promise.reject(error));
      }
      return COLLECTION_CALLS[name](everything, args);
    });
  }
}

/** An instance, or a list of them, names its own target. */
function classOf(given: unknown): unknown {
  const first: unknown = Array.isArray(given) ? given[0] : given;
  if (typeof first !== "object" || first === null || isPlainObject(first)) return undefined;
  // The instance may have a property of its own called "constructor".
  return (Object.getPrototypeOf(first) as object).constructor;
}
