// Follows a deep relation on the server, with `$graphLookup`.

import sumBy from "lodash/sumBy";
import type { Document } from "mongodb";
import { allowedToCaller } from "../../behaviors/hooks/step";
import { QueryError } from "../../errors";
import { performInternal } from "../../operation/internal";
import type { Filtered } from "../../operation/operation";
import { operationOf } from "../../operation/perform";
import type { Walk } from "../../operation/related";
import { allOf } from "../../query/filters";
import { EVERYTHING, type Query } from "../../query/query";
import { batchesOf, bsonSize } from "../../values/batches";
import { joinKey } from "../../values/join-key";
import { accessAt } from "../definition/definition";
import { optionsFor } from "./join";

/** Leaves room for the rest of a command. */
const MAX_KEY_BYTES = 12 * 1024 * 1024;

/** The stage that puts into `as` every row that `startWith` leads to, by way of the rows that match `passable`. */
export function graphLookupStage(
  collection: string,
  { from, to }: Walk,
  startWith: unknown,
  passable: Document,
  as: string,
  depthField?: string,
): Document {
  // To the server, a null key leads to every row that has none.
  const keyed = to === "_id" ? {} : { $or: [{ [to]: { $ne: null } }, { [to]: { $type: "array" } }] };
  const restrictSearchWithMatch = allOf(passable, keyed);
  return {
    $graphLookup: {
      from: collection,
      startWith,
      connectFromField: from,
      connectToField: to,
      restrictSearchWithMatch,
      as,
      ...(depthField !== undefined && { depthField }),
    },
  };
}

/**
 * Matches the rows that a walk may pass: those that the caller of `read` sees, whatever its own filter is. It runs the
 * hooks, and checks the access levels of both keys.
 */
export function passableFor(read: Filtered, { from, to }: Walk): Promise<Document> {
  for (const path of [from, to]) accessAt(read)?.read(path, "follow");
  const { hooks, alsoHooks, context, deleted } = read;
  const query: Query = {
    ...EVERYTHING,
    hooks,
    alsoHooks,
    context,
    options: optionsFor(read),
    deleted: deleted && "with",
  };
  return allowedToCaller(operationOf(read, query, { kind: "find" }), ["filter", "find"]).then(({ filter }) => filter);
}

/** The rows that some keys lead to, as no more than their own keys. */
export class Graph {
  /** For the `joinKey` of each key that leads to a row: the keys that lead on from such rows. */
  readonly #onward = new Map<string, Map<string, unknown>>();
  /** The `joinKey`s of the keys that the rows have at `from`, with those keys. */
  readonly ends = new Map<string, unknown>();

  static async from(read: Filtered, walk: Walk, keys: readonly unknown[], passable: Document): Promise<Graph> {
    const graph = new Graph();
    const $project = { _id: 0, to: `$row.${walk.to}`, from: `$row.${walk.from}` };
    for (const some of batchesOf(keys, bsonSize))
      for (const { to, from } of await walked(read, walk, some, passable, { $project })) graph.#add(to, from);
    return graph;
  }

  /** The keys that lead to the rows within reach of `start`, the nearest first, by their `joinKey`s. */
  reach(start: readonly unknown[]): Map<string, unknown> {
    const reached = new Map<string, unknown>();
    const visit = (key: unknown, name: string): unknown => this.#onward.has(name) && reached.set(name, key);
    for (const key of start) visit(key, joinKey(key));
    // A Map's loop takes in what is added meanwhile, and each key only once.
    for (const name of reached.keys()) this.#onward.get(name)?.forEach(visit);
    return reached;
  }

  #add(to: unknown, from: unknown): void {
    const next = listOf(from).map((key) => [joinKey(key), key] as const);
    for (const [name, key] of next) this.ends.set(name, key);
    for (const name of listOf(to).map(joinKey)) {
      const onward = this.#onward.get(name) ?? new Map<string, unknown>();
      this.#onward.set(name, onward);
      for (const [other, key] of next) onward.set(other, key);
    }
  }
}

export function listOf(keys: unknown): unknown[] {
  return [keys].flat().filter((key) => key !== undefined && key !== null);
}

/** Like `Graph`'s `reach`, in no order, where each row has one key at `to`. Only the keys of inner rows come back. */
export async function keysReached(
  read: Filtered,
  walk: Walk,
  keys: readonly unknown[],
  passable: Document,
): Promise<unknown[]> {
  const groups =
    keys.length > 0 ? await walked(read, walk, keys, passable, { $group: { _id: `$row.${walk.to}` } }) : [];
  return groups.flatMap(({ _id }) => listOf(_id));
}

export function refuseManyKeys(keys: readonly unknown[]): void {
  if (sumBy(keys, bsonSize) > MAX_KEY_BYTES)
    throw new QueryError(
      `A deep relation passes more rows than one command can name. Go down a level at a time with a relation that is not deep, or store each row's ancestors in an indexed array.`,
    );
}

/** An `$unwind` right after the lookup keeps its rows from being one document, which could have only 16 MB. */
async function walked(
  read: Filtered,
  walk: Walk,
  keys: readonly unknown[],
  passable: Document,
  last: Document,
): Promise<Document[]> {
  const { db, handle, wiring, database } = read;
  const { collection, home } = read.target;
  const pipeline = [
    // The stage needs one row to run for, and with no first row there is nothing to reach.
    { $match: allOf(passable, { [walk.to]: { $in: keys } }) },
    { $limit: 1 },
    { $project: { _id: 1 } },
    graphLookupStage(collection, walk, { $literal: keys }, passable, "row"),
    { $unwind: "$row" },
    last,
  ];
  // With no class, the pipeline gets no default order.
  const source = { db, handle, wiring, database, target: { collection, home } };
  return (await performInternal(source, { options: optionsFor(read) }, { kind: "aggregate", pipeline })).rows;
}
