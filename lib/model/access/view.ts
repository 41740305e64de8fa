import type { Document } from "mongodb";
import { isPlainObject, put } from "../../values/objects";
import type { Field } from "../fields/field";
import { copyGiven, viewed } from "../fields/values";
import { anyWithin, type Access } from "./access";
import { withUnreadable } from "./unreadable";

const fieldOfView = new WeakMap<object, Field>();

/**
 * A live value without the parts that a role cannot read, for an instance that was loaded under a higher one. Edits go
 * through to the real value. It wraps a trimmed copy, since `util.inspect` looks past a proxy at its target.
 */
export function viewOf(access: Access, field: Field, value: unknown): unknown {
  const { item, fields } = field;
  if (!anyWithin(field, access.hides)) return value;
  if (item && Array.isArray(value)) {
    const trimmed = value.map((one) => viewOf(access, item, one));
    // An item that moves takes its unreadable parts along. A view of any other field must not, or they would show here.
    return writingThrough(field, trimmed, value, (_, given) =>
      fieldOfView.get(given as object) === item ? viewed.get(given as object) : given,
    );
  }
  if (!fields || !isPlainObject(value)) return value;
  const trimmed: Document = {};
  for (const name of Object.keys(value)) {
    const inner = fields.named(name);
    if (!inner || !access.hides(inner)) put(trimmed, name, inner ? viewOf(access, inner, value[name]) : value[name]);
  }
  return writingThrough(field, trimmed, value, (name, given) => {
    const inner = fields.named(name);
    if (!inner || !anyWithin(inner, access.hides)) return given;
    return withUnreadable(access, inner, value[name], copyGiven(given, name));
  });
}

function writingThrough(
  field: Field,
  trimmed: object,
  real: object,
  realValue: (key: string, given: unknown) => unknown,
): object {
  const view = new Proxy(trimmed, {
    set: (_, key, given) => Reflect.set(real, key, realValue(String(key), given)) && Reflect.set(trimmed, key, given),
    deleteProperty: (_, key) =>
      !Object.hasOwn(trimmed, key) || (Reflect.deleteProperty(real, key) && Reflect.deleteProperty(trimmed, key)),
  });
  viewed.set(view, real);
  fieldOfView.set(view, field);
  return view;
}
