import type { Document, ObjectId } from "mongodb";
import type { RowChange, Update } from "../operation/operation";
import type { Connection } from "../pool/lender";
import { type Change, COUNTED_ON, isReplacement } from "../query/change";
import { clausesOf, equalityOf, inSpelling } from "../query/filters";
import { asPipeline } from "../query/from-row";
import { onlyRow } from "../query/id-filters";
import { hexPair, spellingPair } from "../query/selector";
import { withEqualities, withoutRepeats } from "../query/upsert";
import { isSame } from "../values/equality";
import { isPlainObject, mapValues } from "../values/objects";
import { getPath, parentsOf } from "../values/paths";
import { expressionFor, needsPipeline } from "../values/unwritable";
import { chosenRows } from "./chosen-rows";

/** An update as the server is to get it. */
export interface Statement {
  readonly filter: Document;
  readonly change: Change;
}

export function statementOf(operation: Update): Statement {
  const { filter, change, upsert } = operation;
  const given = upsert ? withEqualities(change, filter) : change;
  const whole = isReplacement(given) ? withIdOf(filter, given) : given;
  return {
    // A router finds no shard key in a filter that names one of its fields twice.
    filter: upsert || operation.wiring.shardKeyOf(operation) ? withoutRepeats(filter) : filter,
    change: sendable(whole, operation),
  };
}

function sendable(change: Change, { carry, upsert }: Update): Change {
  if (!carry && !needsPipeline(change)) return change;
  if (isReplacement(change)) return carrying(change, carry ?? {});
  return Array.isArray(change) || !needsPipeline(change) ? change : asPipeline(change, upsert);
}

/**
 * A hex id stands for two values, and so does an object in another key order. An upsert needs a single spelling: the
 * usual spelling, unless a row has the other.
 */
export async function withOneSpelling(operation: Update, connection: Connection): Promise<Update> {
  if (!clausesOf(operation.filter).some(spellingPair)) return operation;
  const [usual, other] = ([0, 1] as const).map((which) => ({
    ...operation,
    filter: inSpelling(operation.filter, which),
  }));
  const matches = async (one: Update): Promise<boolean> => (await chosenRows(one, connection, 1)).length > 0;
  if (!(await matches(operation))) return usual;
  for (const one of operation.multi ? [] : [other, usual]) if (await matches(one)) return one;
  return { ...operation, upsert: false };
}

/** The two ids that a write of one row may mean, if it was given a hex string. */
export function hexIdOf({ filter, multi }: RowChange): [string, ObjectId] | undefined {
  return multi ? undefined : hexPair(filter._id);
}

/** A router sends a write of one row only to an exact `_id`. As in a read, the string comes before the `ObjectId`. */
export async function withExactId<O extends RowChange>(operation: O, connection: Connection): Promise<O> {
  const [asText, asObjectId] = (hexIdOf(operation) ?? []).map((id) => ({
    ...operation,
    filter: onlyRow(operation.filter, id),
  }));
  if (asText === undefined) return operation;
  return (await chosenRows(asText, connection, 1)).length > 0 ? asText : asObjectId;
}

/** A row's `_id` cannot change, not even in the order of its keys, so a replacement leaves that to the filter which names it. */
function withIdOf(filter: Document, replacement: Document): Document {
  const { _id, ...rest } = replacement;
  const clause = isPlainObject(_id)
    ? clausesOf(filter).findLast((one) => one[0] === "_id" && isSame(equalityOf(one), _id))
    : undefined;
  if (clause === undefined) return replacement;
  return spellingPair(clause) ? rest : { _id: equalityOf(clause), ...rest };
}

/** A pipeline, so that the values are kept in the same atomic write that replaces the rest. */
function carrying(replacement: Document, carry: Document): Document[] {
  const carried = mapValues(carry, (fallback, path) => {
    const stored = `$old.${path}`;
    if (fallback === COUNTED_ON) return { $add: [{ $ifNull: [stored, -1] }, 1] };
    return fallback === undefined
      ? stored
      : { $cond: [{ $eq: [{ $type: stored }, "missing"] }, { $literal: fallback }, stored] };
  });
  return [
    { $replaceWith: { old: "$$ROOT", new: { $mergeObjects: [{ _id: "$_id" }, expressionFor(replacement)] } } },
    { $set: Object.fromEntries(Object.entries(carried).map(([path, value]) => [`new.${path}`, value])) },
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
