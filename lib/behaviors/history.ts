import type { Document } from "mongodb";
import { QUERY, SOURCE, type Chain } from "../database/deriving";
import { filterForId, narrowed, NO_ROWS } from "../database/filtering";
import type { Operation, Result } from "../database/operation";
import { perform } from "../database/perform";
import type { Next } from "../database/steps";
import type { Source } from "../database/target";
import { NotFoundError, QueryError } from "../errors";
import { allOf, equalityOf, isFilterList, LOGICAL_OPERATORS } from "../query/filters";
import { hasWindow, type Query } from "../query/query";
import { hexPair, literal } from "../query/selector";
import { keyOf } from "../values/equality";
import { bsonType, describe, isPlainObject, mapValues } from "../values/objects";
import { inArchive, versionOf, versionsOfRow } from "./archive";
import { ownOperation } from "./derived";

/** An old state of a row. A removal's `_version` is "deleted:N". */
export type Archived<T> = Omit<T, "_id" | "_version"> & {
  _id: { _id: unknown; _version: number };
  _version: number | string;
};

declare module "../database/operation" {
  interface Request {
    /** Makes a find read the history of the row with one of these ids: of that one version, if it is given. */
    readonly archived?: { readonly ids: readonly unknown[]; readonly version?: number };
  }
}

export async function history({ [SOURCE]: source, [QUERY]: query }: Chain, id: unknown): Promise<Document[]> {
  const sort = query.sort.length > 0 ? query.sort : ([["_id", 1]] as const);
  return (await perform(source, { ...query, sort }, { kind: "find", archived: { ids: idsFor(source, id) } })).rows;
}

/** Gives the row as it now is. */
export function restore(
  { [SOURCE]: source, [QUERY]: scoped }: Chain,
  id: unknown,
  given: unknown = 0,
): Promise<unknown> {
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
    // A secondary may not have the newest entry yet, and the wrong state would be written.
    options: { ...scoped.options, readPreference: "primary" },
  };
  return source.handle
    .turn(async () => {
      const [old] = (await perform(source, chosen, { kind: "find", archived, verbatim: true, exact: true })).rows;
      if (old === undefined) {
        const missing = version === 0 ? "version" : `version ${version}`;
        throw new NotFoundError(
          `"${source.target.collection}" has no archived ${missing} of this row. history(id) lists those that it has.`,
        );
      }
      const { _version, ...state } = promoted({ ...old, _id: old._id._id }) as Document;
      const request = { kind: "update", change: state, upsert: true, returning: "after", verbatim: true } as const;
      return perform(source, narrowed({ ...scoped, sort: [] }, { _id: literal(state._id) }), request);
    })
    .then(({ rows }) => rows[0]);
}

/** An entry for the live version is from a write that has not happened, or never did, so it is left out. */
export async function readHistory(operation: Operation, next: Next): Promise<Result> {
  const { ids = [], version } = operation.archived ?? {};
  const byId = anyOf(ids.map((id) => ({ _id: literal(id) })));
  const { rows } = await next(ownOperation(operation, { kind: "find", filter: byId, fields: ["_version"] }));
  const live = new Map(rows.map((row) => [keyOf(row._id), versionOf(row)]));
  const ranges = ids.map((id) => versionsOfRow(id, live.get(keyOf(id))));
  const exactly = version === undefined ? {} : { "_id._version": version };
  const filter = allOf(anyOf(ranges), exactly, ofEntries(operation.filter));
  const { sort, fields, omit, skip, limit, exact, options } = operation;
  return next(inArchive(operation, { kind: "find", filter, sort, fields, omit, skip, limit, exact, options }));
}

function anyOf(filters: Document[]): Document {
  return filters.length > 0 ? { $or: filters } : NO_ROWS;
}

function idsFor({ target }: Source, id: unknown): unknown[] {
  const condition: unknown = filterForId(target, id)._id;
  return hexPair(condition) ?? [equalityOf(["_id", condition])].filter((one) => one !== undefined);
}

/** A filter for live rows, made to fit archived ones, whose own id lies one level down. */
function ofEntries(filter: Document): Document {
  return Object.fromEntries(
    Object.entries(filter).map(([key, condition]) => {
      if (LOGICAL_OPERATORS.includes(key) && isFilterList(condition)) return [key, condition.map(ofEntries)];
      return [/^_id(\.|$)/.test(key) ? `_id.${key}` : key, condition];
    }),
  );
}

/** Gives hooks plain numbers, wherever those are stored as the same BSON type again. */
function promoted(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(promoted);
  if (isPlainObject(value)) return mapValues(value, promoted);
  const type = bsonType(value);
  return type === "Int32" || (type === "Double" && !Number.isInteger(Number(value))) ? Number(value) : value;
}
