// A field type of the user's may hold instances of any class, with state that no walk over properties can see. Such a
// value is registered here with its type's way to copy and compare it, which `copyValue` and `isSame` then use.

export interface Opaque {
  /** Returns a value that shares nothing with this value. */
  copy(value: object): unknown;
  /** Returns plain data that two values share if they are equal, or `undefined` if that cannot be told. */
  stateOf(value: object): unknown;
}

const registered = new WeakMap<object, Opaque>();

export function registerOpaque<T extends object>(value: T, opaque: Opaque): T {
  registered.set(value, opaque);
  return value;
}

export function opaqueOf(value: unknown): Opaque | undefined {
  return typeof value === "object" && value !== null ? registered.get(value) : undefined;
}
