// The rows of one owner's deep relation, for a scope.

import sortBy from "lodash/sortBy";
import type { Document } from "mongodb";
import { performInternal } from "../../operation/internal";
import type { Filtered, Find, Next } from "../../operation/operation";
import type { Reached } from "../../operation/related";
import { type Result, resultOf } from "../../operation/result";
import { keyPathsOf, rowsFilter } from "../../operation/row-identity";
import { allOf, isByDistance } from "../../query/filters";
import { alsoLoading } from "../../query/projection";
import { hasWindow } from "../../query/query";
import { joinKey } from "../../values/join-key";
import { dropPath, isWithin, valuesAt } from "../../values/paths";
import { Graph, keysReached, listOf, passableFor, refuseManyKeys } from "./graph";
import { optionsFor } from "./join";

/** Puts rows in the order of the keys that they hold at a path. */
export interface Ranking {
  readonly path: string;
  readonly keys: readonly unknown[];
}

export async function lookUpReached(
  operation: Filtered,
  { walk, start, isNearestFirst }: Reached,
): Promise<{ filter: Document; ranking: Ranking | undefined }> {
  const passable = await passableFor(operation, walk);
  const keys =
    isNearestFirst || walk.holdsMany
      ? [...(await Graph.from(operation, walk, start, passable)).reach(start).values()]
      : await keysReached(operation, walk, start, passable);
  refuseManyKeys(keys);
  const ranking = isNearestFirst ? { path: walk.to, keys } : undefined;
  return { filter: allOf(passable, { [walk.to]: { $in: keys } }), ranking };
}

/** Whether the order of its rows makes a difference to an operation, and nothing else gives it one. */
export function takesRanking(operation: Filtered): boolean {
  if (operation.limit === 0 || operation.search || operation.near || isByDistance(operation.filter)) return false;
  if (operation.kind === "find") return !operation.keyset && !operation.per;
  if (operation.kind === "update" || operation.kind === "remove") return !operation.multi || hasWindow(operation);
  return operation.kind !== "count" && hasWindow(operation);
}

/** The server cannot sort by a list, so the rows are chosen here. A row has few ancestors. */
export async function inRankedOrder(operation: Filtered, { path, keys }: Ranking, next: Next): Promise<Result> {
  const { filter, tests, skip, limit = Infinity } = operation;
  const options = { ...optionsFor(operation), collation: operation.options.collation };
  const query = { filter, tests, fields: [path, ...keyPathsOf(operation)], options };
  const ranks = new Map(keys.map((key, place) => [joinKey(key), place]));
  const rankOf = (row: Document): number =>
    Math.min(...listOf(valuesAt(row, path)).map((key) => ranks.get(joinKey(key)) ?? Infinity));
  const all = sortBy((await performInternal(operation, query, { kind: "find" })).rows, rankOf);
  const rows = atEnd(operation, all.slice(skip, skip + limit));
  const only = allOf(filter, rowsFilter(operation, rows));
  const chosen = { ...operation, filter: only, tests: undefined, skip: 0, limit: undefined };
  return chosen.kind === "find" ? findAs(rows, chosen, next) : next(chosen);
}

function atEnd(operation: Filtered, rows: Document[]): Document[] {
  if (operation.kind === "find" && operation.edge === "last") return rows.slice(-1);
  const isWrite = operation.kind === "update" || operation.kind === "remove";
  return (isWrite && !operation.multi) || (operation.kind === "find" && operation.edge) ? rows.slice(0, 1) : rows;
}

async function findAs(order: readonly Document[], operation: Find, next: Next): Promise<Result> {
  const places = new Map(order.map(({ _id }, place) => [joinKey(_id), place]));
  const found = await next({ ...operation, ...alsoLoading(operation, ["_id"]), edge: undefined, streamed: false });
  const rows = sortBy(found.rows, ({ _id }) => places.get(joinKey(_id)));
  for (const omitted of operation.omit) if (isWithin(omitted, "_id")) dropPath(rows, omitted);
  if (!operation.streamed) return { ...found, rows };
  const batches = rows.length > 0 ? [rows] : [];
  return resultOf({ stream: { next: async () => batches.pop() ?? null, close: async () => void batches.pop() } });
}
