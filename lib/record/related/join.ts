import { allowedToCaller } from "../../behaviors/hooks/step";
import { forFilter, sourceBeside } from "../../operation/internal";
import { refuseFilterByAdded } from "../../operation/joining";
import { type Filtered, type Find, isRead } from "../../operation/operation";
import { operationOf } from "../../operation/perform";
import type { Join, Related, RelatedQuery } from "../../operation/related";
import type { Target } from "../../operation/target";
import type { Query } from "../../query/query";
import { needsIndexes } from "../../schema/access/indexed";
import { authorizeReads } from "../../schema/access/reads";
import { keysAcross, keysLeadingTo } from "../../schema/keys";
import type { Resolved } from "../../schema/paths";
import { ANYTHING } from "../../schema/types/any";
import { accessAt } from "../definition/definition";
import { listedIndexes } from "../listed-indexes";
import { pathsAt } from "./place";

export function withRelated<Q extends RelatedQuery>(query: Q, related: Related): Q {
  return Object.freeze({ ...query, related: [...(query.related ?? []), related] });
}

/** The stored paths of a query's rows that a join goes by. */
export function pathsOf({ key, type, place }: Join): string[] {
  return pathsAt(place, type ? [key, type[0]] : [key]);
}

/** For a read that serves a caller's. A write's own reads see what the write would. */
export function optionsFor(operation: Filtered): Query["options"] {
  const { signal, timeout, comment, readPreference, readConcern } = operation.options;
  const limits = Object.entries({ signal, timeout, comment }).filter(([, value]) => value !== undefined);
  return {
    ...Object.fromEntries(limits),
    ...forFilter(operation.options),
    ...(isRead(operation) && { readPreference, readConcern }),
  };
}

/** Ties the rows that have a key at `near` to the rows of `target` that `query` chooses, and that have it at `far`. */
export function joinBetween(near: Resolved, far: Resolved, target: Target, query: RelatedQuery): Join {
  const [from, to] = [near.field ?? ANYTHING, far.field ?? ANYTHING];
  return {
    key: near.stored,
    farKey: far.stored,
    from,
    to,
    depth: near.trail.filter(({ item }) => item).length,
    target,
    query,
    toFar: (keys) => keysAcross(from, to, keys),
    toNear: (keys) => keysLeadingTo(from, to, keys),
  };
}

/** A read of the related rows as the caller may see them. It runs their hooks, and checks their access levels. */
export async function readAsCaller(join: Join, operation: Filtered): Promise<Find> {
  const source = sourceBeside(operation, join.target, operation.target);
  const options = { ...optionsFor(operation), ...join.query.options };
  const context = { ...operation.context, ...join.query.context };
  const read = operationOf(source, { ...join.query, context, options }, { kind: "find" });
  refuseFilterByAdded(read);
  const access = accessAt(source);
  access?.read(join.farKey, "follow");
  const indexes = access && needsIndexes(access, read) ? await listedIndexes(read) : [];
  const { omit } = access ? authorizeReads(access, { ...read, sort: join.query.sort }, [], indexes) : read;
  return { ...read, omit, ...(await allowedToCaller(read, ["filter", "find"])) };
}

export function authorizeFollowing(join: Join, operation: Filtered): void {
  for (const path of pathsOf(join)) accessAt(operation)?.read(path, "follow");
}
