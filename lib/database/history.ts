import type { Document } from "mongodb";
import { isAudited } from "../behaviors/history/audit";
import { isOfRemoval } from "../behaviors/history/entries";
import { AUDIT } from "../behaviors/history/stamps";
import { findAsCaller } from "../behaviors/hooks/step";
import { untilWon } from "../behaviors/row-loop/races";
import { deletionKey, viewpointOf } from "../behaviors/soft-delete/visible-rows";
import { stampsOn } from "../behaviors/timestamps";
import { DuplicateKeyError, NotFoundError, QueryError } from "../errors";
import type { Find, Source } from "../operation/operation";
import { operationOf, perform } from "../operation/perform";
import { identityOf, keyFilter, keyPathsOf, rowFilter } from "../operation/row-identity";
import { isUnknown } from "../pool/outcome";
import { allOf, equalityOf } from "../query/filters";
import { sameAt } from "../query/precondition";
import { hasWindow, narrowed, type Query } from "../query/query";
import { literal, spellingPair } from "../query/selector";
import { filterForId } from "../record/casting";
import { accessAt } from "../record/definition/definition";
import { isSame } from "../values/equality";
import { keyOrderOf, withKeyOrder } from "../values/hidden-form";
import { bsonType, describe, isPlainObject, mapValues } from "../values/objects";
import { asCall, QUERY, SOURCE } from "./chain";

export const history = asCall("history(id)", 1, async ({ [SOURCE]: source, [QUERY]: query }, id) => {
  const sort = query.sort.length > 0 ? query.sort : ([["_id", 1]] as const);
  const [ids, ofRow] = selected(source, query, id);
  return (await perform(source, { ...ofRow, sort }, { kind: "find", archived: { ids } })).rows;
});

export const restore = asCall("restore(id, version)", 2, ({ [SOURCE]: source, [QUERY]: scoped }, id, given = 0) => {
  const version = typeof given === "string" && /^-?\d+$/.test(given) ? Number(given) : given;
  if (typeof version !== "number" || !Number.isSafeInteger(version))
    throw new QueryError(`restore takes a whole number as the version, but got ${describe(version)}.`);
  if (hasWindow(scoped))
    throw new QueryError("restore picks its row by the id and the version. Leave out skip and limit.");
  const [ids, ofRow] = selected(source, scoped, id);
  const archived = { ids, version: version > 0 ? version : undefined };
  const chosen: Query = {
    ...ofRow,
    fields: undefined,
    omit: [],
    sort: [["_id", -1]],
    skip: Math.max(0, -version),
    limit: 1,
  };
  const access = accessAt(source);
  if (access) throw access.refusal("restore a row, which writes all of its fields");
  const inScope = { ...ofRow, sort: [], deleted: "with" } as const;
  const write = async (how: Condition): Promise<Document | undefined> => {
    const [old] = await findAsCaller(source, chosen, { kind: "find", archived, exact: true }, ["filter", "find"]);
    if (old === undefined) {
      const missing = version === 0 ? "version" : `version ${version}`;
      throw new NotFoundError(
        `"${source.target.collection}" has no archived ${missing} of this row. history(id) lists those that it has.`,
      );
    }
    const state = stateIn(source, old);
    const query = narrowed(inScope, allOf(await rowToRestore(source, inScope, state), how.filter));
    const request = { kind: "update", change: state, upsert: how.upsert, returning: "after" } as const;
    return (await perform(source, query, request, "restore")).rows[0];
  };
  const isCountedBack = version <= 0 && !source.handle.uncommitted;
  return source.handle.turn(() =>
    isCountedBack ? whileUnwritten(source, narrowed(inScope, { _id: { $in: ids } }), write) : write(ANY_ROW),
  );
});

interface Condition {
  readonly filter: Document;
  readonly upsert: boolean;
}

const ANY_ROW: Condition = { filter: {}, upsert: true };
const NO_ROW: Condition = { filter: { _id: { $exists: false } }, upsert: true };

/** A version that is counted back from the newest is right only until a rival writes the row. */
async function whileUnwritten(
  source: Source,
  ofRow: Query,
  write: (how: Condition) => Promise<Document | undefined>,
): Promise<Document | undefined> {
  const versions = { ...ofRow, fields: ["_version"], omit: [], limit: 1 };
  let [restored, before]: (Document | null | undefined)[] = [];
  await untilWon(operationOf(source, ofRow, { kind: "find" }), "restore", async () => {
    const [live = null] = await findAsCaller(source, versions, { kind: "find" });
    // No rival explains the last failure, so the write is left to succeed or fail by itself.
    const hasNoRival = before !== undefined && isSame(live, before);
    before = live;
    if (hasNoRival) restored = await write(ANY_ROW);
    else if (live) restored = await write({ filter: sameAt(live, ["_version"]), upsert: false });
    else
      restored = await write(NO_ROW).catch((error: unknown) =>
        isDuplicate(error) ? undefined : Promise.reject(error),
      );
    return hasNoRival || restored !== undefined;
  });
  return restored ?? undefined;
}

/** A model reports a duplicate as the cause of a `ValidationError`. */
function isDuplicate(error: unknown): boolean {
  return [error, (error as Error).cause].some((one) => one instanceof DuplicateKeyError) && !isUnknown(error);
}

function stateIn(source: Source, entry: Document): Document {
  const { _version, ...state } = withPlainNumbers({ ...entry, _id: entry._id._id }) as Document;
  // The old time would pass for a time that the caller chose.
  const { updated } = stampsOn({ target: source.target, pool: source.handle.pool }) ?? {};
  if (updated) delete state[updated];
  // A restored row is live again, whether it was soft-deleted or removed for good.
  const deletedAt = deletionKey(viewpointOf(source));
  if (deletedAt) delete state[deletedAt];
  if (isAudited(viewpointOf(source))) delete state[AUDIT];
  return state;
}

/** The ids that the argument may mean, and the query. An instance narrows the query to its own shard key. */
export function selected(source: Source, query: Query, id: unknown): [ids: unknown[], Query] {
  const { _id: condition, ...key } = filterForId(source, id);
  const ids = spellingPair(["_id", condition]) ?? [equalityOf(["_id", condition])].filter((one) => one !== undefined);
  return [ids, Object.keys(key).length > 0 ? narrowed(query, key) : query];
}

/** A live row with the state's `_id` and another shard key is either a stranger, or the same row after a change of its key. */
async function rowToRestore(source: Source, query: Query, state: Document): Promise<Document> {
  const [byId, itself] = [{ _id: literal(state._id) }, rowFilter(source, state)];
  if (keyPathsOf(source).length === 0) return byId;
  const read = (filter: Document, changes: Partial<Query>, archived?: Find["archived"]): Promise<Document[]> =>
    findAsCaller(source, { ...narrowed(query, filter), omit: [], ...changes }, { kind: "find", archived });
  const live = await read(byId, { fields: [], limit: 2 });
  if (live.length > 1) {
    throw new QueryError(
      `Several rows of "${source.target.collection}" have this _id, so restore cannot tell which is meant. Name the shard key first, with where.`,
    );
  }
  if (live.length === 0 || identityOf(source, live[0]) === identityOf(source, state)) return itself;
  const newest = { fields: ["_version"], sort: [["_id", -1]], limit: 1 } as const;
  const [last] = await read(keyFilter(source, state), newest, { ids: [state._id] });
  return last && isOfRemoval(last) ? itself : rowFilter(source, live[0]);
}

/** Gives hooks plain numbers, wherever such a number is stored as the same BSON type again. */
function withPlainNumbers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withPlainNumbers);
  if (isPlainObject(value)) return withKeyOrder(mapValues(value, withPlainNumbers), keyOrderOf(value));
  const type = bsonType(value);
  return type === "Int32" || (type === "Double" && !Number.isInteger(Number(value))) ? Number(value) : value;
}
