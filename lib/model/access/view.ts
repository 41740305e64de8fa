import type { Document } from "mongodb";
import { isPlainObject } from "../../query/values";
import type { Field } from "../fields/field";
import { put, viewed } from "../fields/values";
import { anyWithin, type Guard } from "./guard";

/**
 * A live value without the parts that a role cannot read, for an instance that was loaded under a higher one. Edits go
 * through to the real value. It wraps a trimmed copy, since `util.inspect` looks past a proxy at its target.
 */
export function viewOf(guard: Guard, field: Field, value: unknown): unknown {
  const { item, fields } = field;
  if (!anyWithin(field, guard.hides)) return value;
  if (item && Array.isArray(value))
    return writingThrough(
      value.map((one) => viewOf(guard, item, one)),
      value,
    );
  if (!fields || !isPlainObject(value)) return value;
  const trimmed: Document = {};
  for (const name of Object.keys(value)) {
    const inner = fields.named(name);
    if (!inner || !guard.hides(inner)) put(trimmed, name, inner ? viewOf(guard, inner, value[name]) : value[name]);
  }
  return writingThrough(trimmed, value);
}

function writingThrough(trimmed: object, real: object): object {
  const view = new Proxy(trimmed, {
    set: (_, key, value) => Reflect.set(real, key, viewed.get(value) ?? value) && Reflect.set(trimmed, key, value),
    deleteProperty: (_, key) =>
      !Object.hasOwn(trimmed, key) || (Reflect.deleteProperty(real, key) && Reflect.deleteProperty(trimmed, key)),
  });
  viewed.set(view, real);
  return view;
}
