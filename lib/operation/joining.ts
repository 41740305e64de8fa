// What `join`, `withCount` and a sort by a relation add to a query. The related model's hooks may wait, so these stay
// descriptions until the operation runs.

import { type Document, ObjectId } from "mongodb";
import { QueryError } from "../errors";
import { filterReferences } from "../query/references";
import { childOf } from "../values/objects";
import { headOf } from "../values/paths";
import type { Join, RelatedQuery } from "./related";

/** The way from a row to its related rows in one model. */
export interface Way {
  /** One join, or two through a third model. The last one's query chooses the related rows. */
  readonly joins: readonly Join[];
  /** Where the rows have the first join's key by now, and the field that names the model, if one does. */
  readonly keyPath: string;
  readonly typePath?: string;
  /** Likewise the discriminator, where only some variants have the relation. */
  readonly markPath?: string;
  /** The stages that give the related rows their declared names, and then those of the function that narrows the join. */
  readonly renaming?: readonly Document[];
  readonly stages?: readonly Document[];
}

export interface Joining {
  /** The field that gets the result. */
  readonly name: string;
  /** One for each model that the relation may lead to. */
  readonly ways: readonly Way[];
  /** `likeKey` is for a key of no known type: rows for an array, and otherwise a row. */
  readonly gives: "row" | "rows" | "likeKey" | "count" | "sortKeys";
  /** For `sortKeys`: the field that gets each key, and that key's stored path in the related row of each way. */
  readonly sortKeys?: ReadonlyMap<string, readonly (string | undefined)[]>;
}

export interface JoiningQuery extends RelatedQuery {
  /** The counts and sort keys that the rows get from related rows. */
  readonly computed?: readonly Joining[];
  /** Once the related models' hooks have run: the stages that the order needs, and those that only the chosen rows need. */
  readonly computing?: { readonly choosing: readonly Document[]; readonly showing: readonly Document[] };
}

/** The fields that a query gives its rows beyond the stored ones: a score, a distance and counts. */
export function addedFields({ search, near, computed }: Pick<JoiningQuery, "search" | "near" | "computed">): string[] {
  const counts = computed?.filter(({ gives }) => gives === "count").map(({ name }) => name) ?? [];
  return [search?.score, near?.distance, ...counts].filter((name) => name !== undefined);
}

/** The paths of a row that a way goes by. */
export function pathsOfWay({ keyPath, typePath, markPath }: Omit<Way, "joins">): string[] {
  return [keyPath, typePath, markPath].filter((path) => path !== undefined);
}

/** The query for the rows that meet a condition on its sort keys, if it has to work those keys out first. */
export function beyondComputed<Q extends JoiningQuery>(query: Q, condition: Document): Q | undefined {
  const { computing, near, sort } = query;
  if (!computing || (computing.choosing.length === 0 && !sort.some(([path]) => path === near?.distance)))
    return undefined;
  return { ...query, computing: { ...computing, choosing: [...computing.choosing, { $match: condition }] } };
}

/** A count or a distance is worked out after the filter, so a filter by it would match nothing. */
export function refuseFilterByAdded(
  query: JoiningQuery,
  paths = filterReferences(query.filter).map(({ path }) => path),
): void {
  const added = addedFields({ ...query, search: undefined });
  const path = paths.find((one) => added.includes(headOf(one)));
  if (path === undefined) return;
  throw new QueryError(
    `"${path}" is worked out after the filter, so neither that nor distinct can use it. Go on with a stage: .stage({ $match: { … } }).`,
  );
}

/** Stages are copied on their way, and hooks may add to them. An `ObjectId` is the one value that stays itself. */
const joinings = new WeakMap<object, Joining>();

/** The stage that stands for a join until the operation runs. It names the paths that it reads, as any stage does. */
export function joinStage(joining: Joining): Document {
  const id = new ObjectId();
  joinings.set(id, joining);
  const paths = joining.ways.flatMap(pathsOfWay);
  return { $join: { as: joining.name, by: [...new Set(paths)].map((path) => `$${path}`), id } };
}

export function joiningIn(stage: Document | undefined): Joining | undefined {
  return joinings.get(childOf(stage?.$join, "id") as object);
}
