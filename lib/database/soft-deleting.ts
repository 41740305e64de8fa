// The calls of a scope whose collection has soft delete.

import { ownerOf } from "../behaviors/declarations";
import { deletionKey, softDeletes, viewpointOf } from "../behaviors/soft-delete/visible-rows";
import { QueryError } from "../errors";
import type { Source } from "../operation/operation";
import { atMost } from "./callback";
import { asCall, type Chain, derived, QUERY, SOURCE } from "./chain";
import { countRows, rowsToRemove } from "./writing";

export function showing<S extends Chain>(scope: S, deleted: "with" | "only", args: unknown[]): S {
  atMost(args, 0, `${deleted}Deleted().where(filter)`);
  // A link does no I/O and needs no configuration, so it goes by what the handle was told.
  const source = scope[SOURCE];
  if (softDeletes.of(ownerOf(source)).length === 0) keyFor(source, `${deleted}Deleted`);
  return derived(scope, { deleted });
}

export const undelete = asCall(
  "where(filter).undelete(options)",
  1,
  ({ [SOURCE]: source, [QUERY]: scoped }, options) => {
    const change = { $unset: { [keyFor(source, "undelete")]: "" } };
    const [query, multi] = rowsToRemove(source, scoped, options, "undelete");
    return countRows(source, { ...query, deleted: "only" }, { kind: "update", change, multi }, "undelete");
  },
);

export const purge = asCall("where(filter).purge(options)", 1, ({ [SOURCE]: source, [QUERY]: scoped }, options) => {
  keyFor(source, "purge");
  const [query, multi] = rowsToRemove(source, scoped, options, "purge");
  return countRows(source, { ...query, deleted: query.deleted ?? "only" }, { kind: "remove", multi }, "purge");
});

function keyFor(source: Source, call: string): string {
  const key = deletionKey(viewpointOf(source));
  if (key !== undefined) return key;
  throw new QueryError(
    `${call} needs soft delete, which "${source.target.collection}" does not have. Call softDelete() on the collection, or give its model the option softDelete: true.`,
  );
}
