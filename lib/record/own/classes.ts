import type { Definition } from "../definition";

/** Keeps a class's objects somewhere other than MongoDB. */
export interface Store<T = object> {
  /** Gives the object's id. Where it gives nothing, the id is the object's `key` property. */
  save(object: T): unknown;
  fetch(id: never): T | null | undefined | PromiseLike<T | null | undefined>;
}

/** What was said of one of a user's own classes. */
export interface Registered {
  readonly type: { readonly prototype: object };
  /** Its `_class_name`. */
  readonly name: string;
  /** The property that holds its id. */
  readonly key: string;
  keeps(property: string): boolean;
  readonly store?: Store;
  /** There for a class with a collection. */
  readonly definition?: Definition;
}

const byPrototype = new WeakMap<object, Registered>();
const byName = new Map<string, Registered>();

export function registerClass(registered: Registered): void {
  byPrototype.set(registered.type.prototype, registered);
  byName.set(registered.name, registered);
}

export function registeredFor(prototype: object): Registered | undefined {
  return byPrototype.get(prototype);
}

/** The only way from a stored name to a class. */
export function registeredAs(name: unknown): Registered | undefined {
  return typeof name === "string" ? byName.get(name) : undefined;
}

const OPAQUE = [Array, Map, Set, WeakMap, WeakSet, Date, RegExp, Error, Promise, URL, ArrayBuffer, DataView];
const TYPED_ARRAY = Object.getPrototypeOf(Uint8Array) as { prototype: object };

/** These built-in classes keep their content where no property shows it, and `Object.create` cannot put it back. */
export function hidesItsContent(prototype: object): boolean {
  return [...OPAQUE, TYPED_ARRAY].some(
    (type) => type.prototype === prototype || Object.prototype.isPrototypeOf.call(type.prototype, prototype),
  );
}
