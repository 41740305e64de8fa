import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Document } from "mongodb";
import { childOf, isPlainObject, unmapped } from "../../values/objects";
import type { ValidationErrors } from "../../values/validation-errors";

export type Outcome = StandardSchemaV1.Result<Document>;

/** `given` is what was checked, and `value` is what it becomes if nothing is wrong. */
export function outcomeOf(errors: ValidationErrors, given: unknown, value: Document): Outcome {
  if (errors.isEmpty) return { value };
  const issues = Object.entries(errors.byPath).flatMap(([path, messages]) =>
    messages.map((message) => ({ message, path: path === "" ? [] : keysAlong(given, path) })),
  );
  return { issues };
}

/** Goes by the value, since a refused key may have a dot of its own, and a position is a number. */
function keysAlong(value: unknown, path: string): (string | number)[] {
  const object = unmapped(value);
  const dot = path.indexOf(".");
  if (isPlainObject(object) && Object.hasOwn(object, path)) return [path];
  const head = dot < 0 ? path : path.slice(0, dot);
  const isPosition = Array.isArray(value) && /^\d+$/.test(head);
  const key = isPosition ? Number(head) : head;
  if (dot < 0) return [key];
  return [key, ...keysAlong(isPosition ? value[Number(head)] : childOf(object, head), path.slice(dot + 1))];
}
