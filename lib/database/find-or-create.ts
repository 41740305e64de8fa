import type { Document } from "mongodb";
import { dropAnswers } from "../behaviors/cache";
import { isOfAfterHook } from "../behaviors/hooks/running";
import { DuplicateKeyError, QueryError, ValidationError } from "../errors";
import { AS_A_WRITE_SEES } from "../operation/internal";
import { addedFields, type JoiningQuery } from "../operation/joining";
import { perform } from "../operation/perform";
import type { RelatedQuery } from "../operation/related";
import { rowFilter } from "../operation/row-identity";
import { isUnknown } from "../pool/outcome";
import { editOf, withEdits } from "../query/edits";
import { allOf } from "../query/filters";
import { loadsAll } from "../query/projection";
import type { Query } from "../query/query";
import { equalitiesOf } from "../query/upsert";
import { filterForId } from "../record/casting";
import { copyValue } from "../values/copy";
import { describe, isPlainObject } from "../values/objects";
import { asCall, type Chain, QUERY, SOURCE } from "./chain";
import { FIND } from "./reading";

/** Makes the new row of `findOrCreate`, with the scope's equalities. */
export const CREATE_ROW = Symbol("create row");

export interface Creating extends Chain {
  [CREATE_ROW](values: Document): Promise<Document>;
}

export const findOrCreate = asCall("where(filter).findOrCreate(values)", 1, (scope, given = {}) => {
  if (!isPlainObject(given))
    throw new QueryError(`findOrCreate takes a plain object of the new row's values, but got ${describe(given)}.`);
  if (scope[QUERY].skip > 0 || scope[QUERY].limit === 0)
    throw new QueryError("findOrCreate after skip or limit(0) would make a new row each time. Leave the window out.");
  const values = copyValue(given, undefined, "values");
  return scope[SOURCE].handle.turn(() => foundOrCreated(scope as Creating, values));
});

async function foundOrCreated(scope: Creating, values: Document): Promise<{ row: Document; created: boolean }> {
  const found = await firstRow(scope, scope[QUERY]);
  if (found) return { row: found, created: false };
  let made: Document;
  try {
    made = await scope[CREATE_ROW](values);
  } catch (error) {
    // In a transaction the duplicate has ended it, and the next attempt finds the row.
    const rivals = mayBeOfRival(error) && !scope[SOURCE].handle.uncommitted && (await firstRow(scope, scope[QUERY]));
    if (rivals) return { row: rivals, created: false };
    throw error;
  }
  return { row: (await asScopeLoads(scope, made)) ?? made, created: true };
}

/** A rule such as `check.unique` may see the rival's row before the index does. */
function mayBeOfRival(error: unknown): boolean {
  const isRefusal = error instanceof DuplicateKeyError || error instanceof ValidationError;
  return isRefusal && !isUnknown(error) && !error.stored?.length && !isOfAfterHook(error);
}

async function firstRow({ [SOURCE]: source }: Chain, query: Query): Promise<Document | undefined> {
  dropAnswers(source.handle.queue());
  const options = { ...query.options, readPreference: AS_A_WRITE_SEES.readPreference };
  return (await perform(source, { ...query, options, limit: 1 }, FIND)).rows[0];
}

/** A scope that loads its rows in a form of its own has to load the new row too. */
async function asScopeLoads(scope: Chain, made: Document): Promise<Document | undefined> {
  const query: RelatedQuery & JoiningQuery & { readonly include?: readonly unknown[] } = scope[QUERY];
  const hasAdded = addedFields({ ...query, search: undefined }).length > 0;
  if (loadsAll(query) && !query.lean && !query.include?.length && !hasAdded) return made;
  const newRow = isPlainObject(made)
    ? rowFilter({ ...scope[SOURCE], options: query.options }, made)
    : filterForId(scope[SOURCE], made);
  const read = (filter: Document): Promise<Document | undefined> =>
    firstRow(scope, { ...query, filter, search: undefined, related: undefined } as Query);
  // The point of `near` is part of the filter, which the new row need not meet.
  const withDistance = query.near?.distance === undefined ? undefined : await read(allOf(query.filter, newRow));
  return withDistance ?? read(newRow);
}

/** For rows that have no model. */
export function withEqualitiesOf({ [QUERY]: query }: Chain, values: Document): Document {
  return withEdits(
    values,
    equalitiesOf(query.filter).map(([path, value]) => editOf(path, value)),
  );
}
