// What a save takes for granted about its row, and the conflict if that is not so.
import type { Document } from "mongodb";
import { ConflictError } from "../../errors";
import { allOf } from "../../query/filters";
import { type Precondition, sameAt } from "../../query/precondition";
import { coverage, loadsAll, project } from "../../query/projection";
import type { Assumption } from "../../schema/assumptions";
import { isSame } from "../../values/equality";
import { storedForms } from "../../values/exact";
import { getPath, headOf, withoutPositionsIn } from "../../values/paths";
import type { Definition } from "../definition/definition";
import { lockKey } from "../definition/version-keys";
import type { Origin } from "../tracking/tracked";

export function preconditionOf(
  definition: Definition,
  { snapshot, origin: projection }: { snapshot: Document; origin: Origin },
  assumptions: readonly Assumption[],
): Precondition {
  const lock = lockKey(definition.settings);
  const filterFor = (row: Document): Document =>
    allOf(lock ? sameAt(row, [lock]) : {}, ...assumptions.map((assumption) => assumption.filterFor(row)));
  // A null is written over with its whole field, which takes all of the row.
  const isKnown = ({ path, compares }: Assumption): boolean =>
    getPath(snapshot, path) === null
      ? loadsAll(projection)
      : !compares || coverage(projection, withoutPositionsIn(snapshot, path)) === "all";
  return {
    snapshot: loadsAll(projection) ? snapshot : undefined,
    filter: assumptions.every(isKnown) ? filterFor(snapshot) : undefined,
    filterFor,
    holdsFor(row, stored) {
      if (lock && !isSame(stored[lock], snapshot[lock])) return false;
      const [was, now] = [project(snapshot, projection), project(row, projection)];
      const known = storedForms.get(snapshot);
      return assumptions.every(({ path, holds, holdsIfUntouched }) => {
        if (holds(getPath(was, path), getPath(now, path), getPath(row, path))) return true;
        return (
          !!known &&
          isUntouched(headOf(path), project(known, projection), project(stored, projection)) &&
          holdsIfUntouched(getPath(was, path), getPath(row, path))
        );
      });
    },
    conflict: () =>
      lock ? stale(definition) : conflict(definition, "has an array that someone else has changed since it was loaded"),
  };
}

/**
 * Whether nobody else has written a field. A field that a transform stores under another key could be anywhere in the
 * row.
 */
function isUntouched(key: string, known: Document, stored: Document): boolean {
  return Object.hasOwn(stored, key)
    ? isSame(known[key], stored[key])
    : Object.keys(known).every((one) => isSame(known[one], stored[one]));
}

/** For a replacement that says which version of the row it was made from. */
export function versionPrecondition(definition: Definition, key: string, version: unknown): Precondition {
  return {
    snapshot: undefined,
    filter: undefined,
    filterFor: (row) => sameAt(row, [key]),
    holdsFor: (row) => isSame(row[key], version),
    conflict: () => stale(definition),
  };
}

export function stale(definition: Definition): ConflictError {
  return conflict(definition, "was changed by someone else after it was loaded");
}

export function conflict({ name }: Definition, what: string): ConflictError {
  return new ConflictError(`This ${name} ${what}. Reload it, and make the change again.`);
}
