import type { Document } from "mongodb";
import type { ConflictError } from "../errors";
import { getPath } from "../values/paths";

/** What a change was worked out from. It means the same only for a row that is still so in all that it depends on. */
export interface Precondition {
  /** The row as its writer knows it, if that is all of it. */
  readonly snapshot: Document | undefined;
  /** Matches a row for which the change is surely right. There is none where the row has to be read first. */
  readonly filter: Document | undefined;
  /** Whether the change is right for a row, which is given in the form that the change is made in, and as it is stored. */
  holdsFor(row: Document, stored: Document): boolean;
  /** Matches a stored row for as long as it stays as it is in all that the change depends on. */
  filterFor(stored: Document): Document;
  conflict(): ConflictError;
}

/** Matches a row that has at each path what this one has. */
export function sameAt(row: Document, paths: readonly string[]): Document {
  const conditionAt = (path: string): Document => {
    const value = getPath(row, path);
    return value === undefined ? { $exists: false } : { $eq: value };
  };
  return Object.fromEntries(paths.map((path) => [path, conditionAt(path)]));
}
