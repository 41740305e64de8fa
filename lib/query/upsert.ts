import type { Document } from "mongodb";
import { copyDocument } from "../values/checked-copy";
import { isSameKey } from "../values/equality";
import { isOperators } from "../values/objects";
import { fillPath } from "../values/paths";
import { isReplacement, type Change } from "./change";
import { clausesOf, equalityOf, filterOf } from "./filters";
import { spellingPair } from "./selector";

/** The paths and values that a filter gives to the row that its upsert makes. */
export function equalitiesOf(filter: Document): [path: string, value: unknown][] {
  const equalities: [string, unknown][] = [];
  for (const clause of clausesOf(filter)) {
    const value = equalityOf(clause);
    if (value !== undefined) equalities.push([clause[0], value]);
  }
  return equalities;
}

/** The server gives a replacement only the filter's `_id`, so the same upsert would make a new row each time. */
export function withEqualities(change: Change, filter: Document): Change {
  if (!isReplacement(change)) return change;
  const document: Document = copyDocument(change);
  for (const [path, value] of equalitiesOf(filter)) fillPath(document, path, copyDocument(value));
  return document;
}

/** An upsert fails on the same equality twice, however each is spelt. */
export function withoutRepeats(filter: Document): Document {
  if (!("$and" in filter)) return filter;
  const plain = clausesOf(filter).map((clause) => {
    const [key, condition] = clause;
    const value = equalityOf(clause);
    const nothingElse = !isOperators(condition) || (Object.keys(condition).length === 1 && !spellingPair(clause));
    return value !== undefined && nothingElse && !isSameKey(condition, { $eq: value })
      ? ([key, { $eq: value }] as const)
      : clause;
  });
  return filterOf(plain);
}
