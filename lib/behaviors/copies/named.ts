// The originals that a holder's single copies name.
import type { Document } from "mongodb";
import type { Source } from "../../operation/operation";
import { filtersFor } from "../../query/id-filters";
import { EVERYTHING } from "../../query/query";
import { distinctValues } from "../../values/equality";
import { childOf } from "../../values/objects";
import { hooks } from "../hooks/list";
import { findAsCaller } from "../hooks/step";
import type { Embedding } from "./copies";

/** A write with a context may be a tenant's, which must not get a copy of a row that the original's filter hooks hide from it. */
export async function visibleTo({ context = {} }: Source, originals: Source, ids: unknown[]): Promise<unknown[]> {
  const isFenced = hooks.on({ ...originals, pool: originals.handle.pool }).some(({ event }) => event === "filter");
  if (!isFenced || Object.keys(context).length === 0) return ids;
  const visible: unknown[] = [];
  for (const filter of filtersFor(ids)) {
    const rows = await findAsCaller(originals, { ...EVERYTHING, filter, context, fields: [] }, { kind: "find" });
    for (const { _id } of rows) visible.push(_id);
  }
  return visible;
}

export function idsIn({ at, originalIds }: Embedding, rows: readonly Document[]): unknown[] {
  return distinctValues(rows.flatMap((row) => originalIds(childOf(row[at], "_id"))));
}

/** A copy names its original by `_id` alone. */
export function withId(_id: unknown): Document {
  return { _id };
}
