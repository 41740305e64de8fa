// Lets a spec that knows nothing of shards run on sharded collections. A relay in front of each router holds a collection's
// first write until it is sharded by a hash of `_id`, and its next command until a row has moved and left an orphan.
import { inspect } from "node:util";
import { Long, type Document, type MongoClient } from "mongodb";
import type { RelayedCommand } from "./relay";

const STORING = ["insert", "update", "findAndModify"];
const USING_ROWS = ["find", "aggregate", "count", "distinct", "update", "findAndModify", "delete"];

/** The server cannot shard these by `_id`, so they stay whole: one with a unique index or a collation, a capped one, a time series, a view. */
const UNSHARDABLE = ["InvalidOptions", "BadValue", "CommandNotSupportedOnView", "IllegalOperation", "Location5914001"];

interface Spread {
  sharded?: Promise<boolean>;
  orphaned?: Promise<boolean>;
}

/** `client` must go round the relays. */
export function spreading(client: MongoClient) {
  const collections = new Map<string, Spread>();
  /** A chunk cannot move, nor a collection be sharded, while a transaction has its rows. */
  const withTransactions = new Set<string>();

  let last: Promise<unknown> = Promise.resolve();

  /** A shard takes part in one migration at a time. */
  function inTurn<T>(work: () => Promise<T>) {
    return (last = last.then(work, work)) as Promise<T>;
  }

  async function shard(namespace: string) {
    const admin = client.db("admin");
    const [database, collection] = namespace.split(/\.(.*)/s);
    try {
      await client.db(database).collection(collection).createIndex({ _id: "hashed" });
      await admin.command({ shardCollection: namespace, key: { _id: "hashed" } });
    } catch (error) {
      if (UNSHARDABLE.includes(error.codeName)) return false;
      throw error;
    }
    return true;
  }

  async function orphanOneRow(database: string, collection: string) {
    const stages = [{ $limit: 1 }, { $project: { hash: { $toHashedIndexKey: "$_id" } } }];
    const row = await client.db(database).collection(collection).aggregate(stages, { promoteLongs: false }).next();
    if (!row) return false;
    await moveAway(client, `${database}.${collection}`, { _id: row.hash }, { _id: row.hash.add(Long.ONE) });
    return true;
  }

  async function hold({ name, collection, body }: RelayedCommand) {
    const database = body.$db;
    if (!database.startsWith("spec-") || collection === undefined) return;
    const namespace = `${database}.${collection}`;
    const spread = collections.get(namespace) ?? {};
    collections.set(namespace, spread);
    const isFree = !withTransactions.has(namespace);
    if (body.autocommit === false) withTransactions.add(namespace);

    if (isFree && STORING.includes(name)) spread.sharded ??= inTurn(() => shard(namespace));
    if (!(await spread.sharded)) return;
    if (isFree && USING_ROWS.includes(name)) spread.orphaned ??= inTurn(() => orphanOneRow(database, collection));
    if ((await spread.orphaned) === false) spread.orphaned = undefined;
    if (name === "drop") collections.delete(namespace);
  }

  return { hold, add: inOrderOfId };
}

/** Unsorted rows come in whichever order the shards answer. Specs expect that of their insertion, which is mostly that of `_id`. */
function inOrderOfId({ name, body }: RelayedCommand) {
  const isUnordered =
    name === "find" && !body.sort && !body.hint && !inspect(body.filter, { depth: 9 }).includes("$near");
  return isUnordered ? { sort: { _id: 1 } } : undefined;
}

/** Moves a range of the shard key to the other of two shards. Its rows stay on the first as orphans, for a quarter of an hour. */
export async function moveAway(client: MongoClient, namespace: string, min: Document, max?: Document) {
  const config = client.db("config");
  const { uuid } = await config.collection("collections").findOne({ _id: namespace });
  const chunk = await config.collection("chunks").findOne({ uuid, min: { $lte: min } }, { sort: { min: -1 } });
  const toShard = chunk.shard === "shard1" ? "shard2" : "shard1";
  await client.db("admin").command({ moveRange: namespace, toShard, min, max: max ?? chunk.max });
}
