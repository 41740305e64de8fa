// What the error of a write of several items or commands says about those that took effect.
import { isUnknown, withOutcome } from "../pool/outcome";
import { isError } from "../values/objects";
import type { Insert, Issued } from "./operation";

/** For a write that failed after one of its commands had taken effect. A transaction answers for its own. */
export function partlyApplied(error: unknown, { queue }: Pick<Issued, "queue">): unknown {
  return queue?.transaction ? error : withOutcome(error, "unknown");
}

/** For an insert whose rows at these places are stored, and whose counters or copies could not follow. */
export function failedAfterStoring(error: unknown, insert: Insert, places: readonly number[]): unknown {
  const stored = insert.queue?.transaction?.doomed ? [] : places.map((place) => insert.given[place]);
  return withStored(partlyApplied(error, insert), stored);
}

/** The one to report. No other failure may hide that an outcome is unknown. */
export function gravest(errors: readonly unknown[]): unknown {
  return errors.find(isUnknown) ?? errors[0];
}

/** The places of the given items that a failed write stored all the same. */
export function storedPlaces({ given }: { given: readonly unknown[] }, error: unknown): number[] {
  const stored = new Set((error as { stored?: unknown[] } | undefined)?.stored);
  // An item that was given twice was stored once.
  return given.flatMap((item, place) => (stored.delete(item) ? [place] : []));
}

export function withStored(error: unknown, stored: readonly unknown[]): unknown {
  if (isError(error))
    Object.defineProperty(error, "stored", { value: [...stored], configurable: true, writable: true });
  return error;
}

/** `stored` would speak of our own requests, which the caller never gave. */
export function withoutStored(error: unknown): unknown {
  if (isError(error)) Reflect.deleteProperty(error, "stored");
  return error;
}
