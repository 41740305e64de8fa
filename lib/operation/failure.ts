// What the error of a write of several items or commands says about the items that took effect.
import { MongoError } from "mongodb";
import { isOf } from "../pool/error-classes";
import { isUnknown, withOutcome } from "../pool/outcome";
import { isError } from "../values/objects";
import type { Insert, Issued } from "./operation";

/**
 * For a write that failed after one of its commands had taken effect. In a transaction, the commit decides the outcome.
 */
export function partlyApplied(error: unknown, { queue }: Pick<Issued, "queue">): unknown {
  return queue?.transaction ? error : withOutcome(error, "unknown");
}

/** For an insert whose rows at these places are stored, and whose counters or copies could not follow. */
export function failedAfterStoring(error: unknown, insert: Insert, places: readonly number[]): unknown {
  const stored = insert.queue?.transaction?.doomed ? [] : places.map((place) => insert.given[place]);
  return withStored(withIndex(partlyApplied(error, insert), undefined), stored);
}

/** The error to report. No other failure may hide that an outcome is unknown. */
export function gravest(errors: readonly unknown[]): unknown {
  return errors.find(isUnknown) ?? errors[0];
}

/** The places of the given items that a failed write stored all the same. */
export function storedPlaces({ given }: { given: readonly unknown[] }, error: unknown): number[] {
  const times = new Map<unknown, number>();
  for (const item of (error as { stored?: unknown[] } | undefined)?.stored ?? [])
    times.set(item, (times.get(item) ?? 0) + 1);
  // An item that was given twice may have been stored once.
  return given.flatMap((item, place) => {
    const left = times.get(item) ?? 0;
    times.set(item, left - 1);
    return left > 0 ? [place] : [];
  });
}

export function withStored(error: unknown, stored: readonly unknown[]): unknown {
  if (isError(error))
    Object.defineProperty(error, "stored", { value: [...stored], configurable: true, writable: true });
  return error;
}

/** Notes which of the given items caused an error. With no place, no item did. */
export function withIndex(error: unknown, place: number | undefined): unknown {
  if (!isError(error)) return error;
  // An error of the user's own may have an `index` that means something else.
  const isTaken = !isOf(error, MongoError) && Object.prototype.propertyIsEnumerable.call(error, "index");
  if (isTaken) return error;
  if (place === undefined) Reflect.deleteProperty(error, "index");
  else Reflect.defineProperty(error, "index", { value: place, configurable: true, writable: true });
  return error;
}

/** Maps a list's items, none of which is stored yet. */
export function mapItems<T, R>(items: readonly T[], map: (item: T, place: number) => R): R[] {
  let place = 0;
  try {
    return Array.from(items, (item, at) => map(item, (place = at)));
  } catch (error) {
    throw withIndex(error, place);
  }
}

/** `stored` and `index` would speak of our own requests, which the caller never gave. */
export function withoutStored(error: unknown): unknown {
  if (isError(error) && "stored" in error) Reflect.deleteProperty(withIndex(error, undefined) as Error, "stored");
  return error;
}
