// The calls of a handle that take a target first, and are otherwise the calls of that target's collection.
import type { Source } from "../operation/operation";
import type { Target } from "../operation/target";
import { resolveTarget } from "../record/definition/targets";
import { isPlainObject } from "../values/objects";
import { answer } from "./callback";
import { collectionAt } from "./collection";

type TargetCall = "find" | "count" | "distinct" | "insert" | "save" | "update" | "upsert" | "remove";

const TAKE_INSTANCES: readonly TargetCall[] = ["insert", "save", "remove", "update", "find"];

export function onTarget(through: Source, call: TargetCall, args: unknown[]): unknown {
  // An empty list of instances names no target, and needs none.
  if (call === "insert" && Array.isArray(args[0]) && args[0].length === 0)
    return answer(through.db, args, () => Promise.resolve(args[0]));
  const type = TAKE_INSTANCES.includes(call) ? classOf(args[0]) : undefined;
  let target: Target;
  try {
    target = resolveTarget(type ?? args.shift());
  } catch (error) {
    if (call === "find" && typeof args.at(-1) !== "function") throw error;
    return answer(through.db, args, () => Promise.reject(error));
  }
  return collectionAt({ ...through, target })[call](...args);
}

/** An instance, or a list of them, names its own target. */
function classOf(given: unknown): unknown {
  const first: unknown = Array.isArray(given) ? given[0] : given;
  if (typeof first !== "object" || first === null || isPlainObject(first)) return undefined;
  // The instance may have a property of its own called "constructor".
  return (Object.getPrototypeOf(first) as object).constructor;
}
