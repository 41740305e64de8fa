import type { Definition } from "../definition/definition";

/** The option `store` of `persist`, which keeps a class's objects somewhere other than MongoDB. */
export interface Store<T = object> {
  /**
   * Stores an object, and returns its id or a promise of the id. If it returns nothing, the id is the object's `key`
   * property.
   *
   * @example
   * ```ts
   * class Scan {
   *   constructor(public name: string) {}
   * }
   * const drawer = new Map<string, Scan>();
   * persist(Scan, {
   *   store: { save: (scan) => (drawer.set(scan.name, scan), scan.name), fetch: (name: string) => drawer.get(name) },
   * });
   * ```
   */
  save(object: T): unknown;

  /**
   * Returns the object with this id, or a promise of it. It runs once for each id in a batch of rows.
   *
   * @example
   * ```ts
   * class Country {
   *   constructor(public code: string) {}
   * }
   * persist(Country, { key: "code", store: { save() {}, fetch: (code: string) => new Country(code) } });
   * ```
   */
  fetch(id: never): T | null | undefined | PromiseLike<T | null | undefined>;
}

/** What was declared for a persisted class. */
export interface Registered {
  readonly type: { readonly prototype: object };
  /** Its `_class_name`. */
  readonly name: string;
  /** The property that holds its id. */
  readonly key: string;
  keeps(property: string): boolean;
  readonly store?: Store;
  /** Set only for a class with a collection. */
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
