import type { Document } from "mongodb";
import { findAsCaller } from "../behaviors/hooks";
import { deletionKey, viewpointOf } from "../behaviors/own-rows";
import { stampsOn } from "../behaviors/timestamps";
import { NotFoundError, QueryError } from "../errors";
import type { Source } from "../operation/operation";
import { perform } from "../operation/perform";
import { equalityOf } from "../query/filters";
import { hasWindow, narrowed, type Query } from "../query/query";
import { literal, spellingPair } from "../query/selector";
import { filterForId } from "../record/casting";
import { accessAt } from "../record/definition";
import { keyOrderOf, withKeyOrder } from "../values/hidden-form";
import { bsonType, describe, isPlainObject, mapValues } from "../values/objects";
import { asCall, QUERY, SOURCE } from "./chain";

export const history = asCall("history(id)", 1, async ({ [SOURCE]: source, [QUERY]: query }, id) => {
  const sort = query.sort.length > 0 ? query.sort : ([["_id", 1]] as const);
  return (await perform(source, { ...query, sort }, { kind: "find", archived: { ids: idsFor(source, id) } })).rows;
});

export const restore = asCall("restore(id, version)", 2, ({ [SOURCE]: source, [QUERY]: scoped }, id, given = 0) => {
  const version = typeof given === "string" && /^-?\d+$/.test(given) ? Number(given) : given;
  if (typeof version !== "number" || !Number.isSafeInteger(version))
    throw new QueryError(`restore takes a whole number as the version, but got ${describe(version)}.`);
  if (hasWindow(scoped))
    throw new QueryError("restore picks its row by the id and the version. Leave out skip and limit.");
  const archived = { ids: idsFor(source, id), version: version > 0 ? version : undefined };
  const chosen: Query = {
    ...scoped,
    fields: undefined,
    omit: [],
    sort: [["_id", -1]],
    skip: Math.max(0, -version),
    limit: 1,
  };
  const access = accessAt(source);
  if (access) throw access.refusal("restore a row, which writes all of its fields");
  return source.handle
    .turn(async () => {
      const [old] = await findAsCaller(source, chosen, { kind: "find", archived, exact: true }, ["filter", "find"]);
      if (old === undefined) {
        const missing = version === 0 ? "version" : `version ${version}`;
        throw new NotFoundError(
          `"${source.target.collection}" has no archived ${missing} of this row. history(id) lists those that it has.`,
        );
      }
      const { _version, ...state } = withPlainNumbers({ ...old, _id: old._id._id }) as Document;
      // The old time would pass for one that the caller chose.
      const { updated } = stampsOn({ target: source.target, pool: source.handle.pool }) ?? {};
      if (updated) delete state[updated];
      // A row that is restored is there again, as one that was removed for good would be.
      const deletedAt = deletionKey(viewpointOf(source));
      if (deletedAt) delete state[deletedAt];
      const request = { kind: "update", change: state, upsert: true, returning: "after" } as const;
      return perform(
        source,
        narrowed({ ...scoped, sort: [], deleted: "with" }, { _id: literal(state._id) }),
        request,
        "restore",
      );
    })
    .then(({ rows }) => rows[0]);
});

function idsFor(source: Source, id: unknown): unknown[] {
  const condition: unknown = filterForId(source, id)._id;
  return spellingPair(["_id", condition]) ?? [equalityOf(["_id", condition])].filter((one) => one !== undefined);
}

/** Gives hooks plain numbers, wherever those are stored as the same BSON type again. */
function withPlainNumbers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withPlainNumbers);
  if (isPlainObject(value)) return withKeyOrder(mapValues(value, withPlainNumbers), keyOrderOf(value));
  const type = bsonType(value);
  return type === "Int32" || (type === "Double" && !Number.isInteger(Number(value))) ? Number(value) : value;
}
