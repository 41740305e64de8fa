// A user's client may come from another copy of the driver, as Mongoose's does, whose errors fail `instanceof`.
import { isError } from "../values/objects";

interface ErrorClass<T extends Error> {
  readonly prototype: T;
}

/** `instanceof` for one of the driver's error classes, in any copy of the driver. */
export function isOf<T extends Error>(error: unknown, type: ErrorClass<T>): error is T {
  return classIn(error, type) !== undefined;
}

/**
 * The class `type` as it is in the copy of the driver that made `error`, if the error is of that class. Each of the
 * driver's classes spells out its name on its prototype, which a minifier leaves alone.
 */
export function classIn<Type extends ErrorClass<Error>>(error: unknown, type: Type): Type | undefined {
  if (!isError(error) || !("hasErrorLabel" in error)) return undefined;
  const { name } = type.prototype;
  for (let level = Object.getPrototypeOf(error); level !== null; level = Object.getPrototypeOf(level))
    if (Object.hasOwn(level, "name") && level.name === name) return level.constructor as Type;
  return undefined;
}
