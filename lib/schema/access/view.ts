import { inspect } from "node:util";
import type { Document } from "mongodb";
import { copyValue } from "../../values/copy";
import type { Identities } from "../../values/identities";
import { IS_DATA, isContainer, isMap, isPlainObject } from "../../values/objects";
import { anyWithin, type Field } from "../field";
import { ANYTHING } from "../types/any";
import type { Access } from "./access";
import { withUnreadable } from "./unreadable";

/** The object that each view stands for. */
const viewed = new WeakMap<object, { real: object; field: Field }>();

/**
 * Shows one instance's live values without the parts that a role cannot read, for when it was loaded under a higher one.
 * A view copies nothing: reads and edits go through to the real value.
 */
export class Views {
  readonly #made = new WeakMap<object, object>();

  constructor(
    readonly access: Access,
    private readonly identities: Identities,
  ) {}

  of(field: Field, real: unknown): unknown {
    if (!isContainer(real) || !anyWithin(field, this.access.hides)) return real;
    let view = this.#made.get(real);
    if (view === undefined || viewed.get(view)?.field !== field) {
      this.#made.set(real, (view = this.identities.link(this.#make(field, real), real)));
      viewed.set(view, { real, field });
    }
    return view;
  }

  #make(field: Field, real: Document): object {
    const fieldAt = (key: string | symbol): Field | undefined =>
      Array.isArray(real) ? field.item : field.fields?.named(String(key));
    const shows = (key: string | symbol): boolean => !this.access.hides(fieldAt(key) ?? field);
    // The getters and setters of an embedded instance get the view as their `this`.
    const get = (_: object, key: string | symbol, view: object = real): unknown =>
      shows(key) ? this.of(fieldAt(key) ?? ANYTHING, Reflect.get(real, key, view)) : undefined;
    // `util.inspect` looks past a proxy at its target, so that holds no values, and only says how to show them.
    const shell = Object.defineProperty(Array.isArray(real) ? [] : {}, inspect.custom, {
      value: shown,
      configurable: true,
    });
    return new Proxy(shell, {
      get,
      getPrototypeOf: () => Reflect.getPrototypeOf(real),
      has: (_, key) => shows(key) && key in real,
      ownKeys: () => Reflect.ownKeys(real).filter(shows),
      getOwnPropertyDescriptor(_, key) {
        const found = shows(key) ? Reflect.getOwnPropertyDescriptor(real, key) : undefined;
        return found && { ...found, value: get(_, key) };
      },
      set: (_, key, given, view) =>
        field.present && !fieldAt(key) && !Object.hasOwn(real, key) && key in real
          ? Reflect.set(real, key, given, view)
          : Reflect.set(real, key, this.#realValue(fieldAt(key), given, Reflect.get(real, key))),
      defineProperty: (_, key, descriptor) => Reflect.defineProperty(real, key, descriptor),
      deleteProperty: (_, key) => !shows(key) || Reflect.deleteProperty(real, key),
    });
  }

  #realValue(field: Field | undefined, given: unknown, before: unknown): unknown {
    if (field === undefined || !anyWithin(field, this.access.hides)) return given;
    if (isEmptyContainer(given) && (before ?? null) === null) return given;
    if (field.name !== "")
      return withUnreadable(this.access, { field, value: copyValue(given, this.identities), before }, this.identities);
    // An item that moves takes its unreadable parts along. A view of any other field must not, or they would show here.
    const view = viewed.get(given as object);
    return view?.field === field ? view.real : given;
  }
}

function shown(this: object): unknown {
  return copyValue(this);
}

export function realOf(value: object): object {
  return viewed.get(value)?.real ?? value;
}

/** `(user.tags ??= []).push(tag)` goes on with the array that was given, so such a value is kept, and not copied. */
export function isEmptyContainer(value: unknown): boolean {
  if (isMap(value)) return value.size === 0;
  const isEmpty = Array.isArray(value) ? value.length === 0 : isPlainObject(value) && Object.keys(value).length === 0;
  return isEmpty && Object.isExtensible(value) && !(IS_DATA in (value as object)) && !viewed.has(value as object);
}
