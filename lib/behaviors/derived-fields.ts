import type { Handler, Operation } from "../operation/operation";
import { isReplacement } from "../query/change";
import { getOwn } from "../values/objects";
import { Declarations } from "./declarations";

/** The top-level fields that hold counters and lists of copies. */
export const derivedFields = new Declarations<{ readonly key: string; readonly isCounter: boolean }>();

/** A replacement, or a restored version, would bring back a value that is out of date. */
export function derivedFieldsStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "update" || !isReplacement(operation.change)) return undefined;
  const derived = derivedFields.on(operation).map(({ key }) => [key, getOwn(operation.change, key)]);
  if (derived.length === 0) return undefined;
  return (next) => next({ ...operation, carry: { ...Object.fromEntries(derived), ...operation.carry } });
}
