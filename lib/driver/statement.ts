import type { Document } from "mongodb";
import type { Update } from "../operation/operation";
import type { Connection } from "../pool/lender";
import { isReplacement, type Change } from "../query/change";
import { clausesOf, filterOf } from "../query/filters";
import { hexPair } from "../query/selector";
import { withEqualities, withoutRepeats } from "../query/upsert";
import { mapValues } from "../values/objects";
import { getPath, parentsOf } from "../values/paths";
import { chosenIds } from "./chosen-ids";

/** An update as the server is to get it. */
export interface Statement {
  readonly filter: Document;
  readonly change: Change;
}

export function statementOf({ filter, change, upsert, carry }: Update): Statement {
  const whole = upsert ? withEqualities(change, filter) : change;
  return {
    filter: upsert ? withoutRepeats(filter) : filter,
    change: carry && isReplacement(whole) ? carrying(whole, carry) : whole,
  };
}

/** A hex id stands for two, and a new row needs one: the string if a row has that, else the `ObjectId`. */
export async function withOneId(operation: Update, connection: Connection): Promise<Update> {
  const clauses = clausesOf(operation.filter);
  const pair = clauses.map(([key, condition]) => key === "_id" && hexPair(condition)).find(Boolean);
  if (!pair) return operation;
  const under = (id: unknown): Update => ({
    ...operation,
    filter: filterOf(clauses.map(([key, condition]) => [key, key === "_id" && hexPair(condition) ? id : condition])),
  });
  const asText = under(pair[0]);
  return (await chosenIds(asText, connection, 1)).length > 0 ? asText : under(pair[1]);
}

/** A pipeline, so that the values are kept in the same atomic write that replaces the rest. */
function carrying(replacement: Document, carry: Document): Document[] {
  const kept = mapValues(carry, (fallback, path) => {
    const stored = `$old.${path}`;
    return fallback === undefined
      ? stored
      : { $cond: [{ $eq: [{ $type: stored }, "missing"] }, { $literal: fallback }, stored] };
  });
  return [
    { $replaceWith: { old: "$$ROOT", new: { $mergeObjects: [{ _id: "$_id" }, { $literal: replacement }] } } },
    { $set: Object.fromEntries(Object.entries(kept).map(([path, value]) => [`new.${path}`, value])) },
    ...objectsAround(Object.keys(carry))
      .filter((path) => getPath(replacement, path) === undefined)
      .map(dropIfEmpty),
    { $replaceWith: "$new" },
  ];
}

/** The objects on the way to these paths, innermost first. `$set` makes them even where it has no value to keep. */
function objectsAround(paths: readonly string[]): string[] {
  return [...new Set(paths.flatMap(parentsOf))].sort((left, right) => right.length - left.length);
}

function dropIfEmpty(path: string): Document {
  return { $set: { [`new.${path}`]: { $cond: [{ $eq: [`$new.${path}`, {}] }, "$$REMOVE", `$new.${path}`] } } };
}
