// What a shard key asks of a collection: its index everywhere, and on a cluster the sharding itself.
import minBy from "lodash/minBy";
import type { Document } from "mongodb";
import { archiveShardKey } from "../behaviors/history/entries";
import { type ShardKey, shardKeyText } from "../query/shard-key";
import { isSame } from "../values/equality";
import { byCommand, creating, type PlannedAction, type Refuse } from "./actions";
import { isPrimaryKey } from "./compare";
import type { Existing, Listed } from "./existing";
import { type NamedIndex, usualName } from "./indexes";

const SIMPLE = { locale: "simple" };

/** The index that the declared key needs, unless one of the models' own serves it. `options` are the models' for the collection. */
export function indexesForKey(
  { declaredKey: key, info }: Existing,
  declared: readonly NamedIndex[],
  options: Document,
): NamedIndex[] {
  const collation: Document | undefined = info ? info.options.collation : options.collation;
  if (key === undefined || (isSame(key, [["_id", 1]]) && !collation)) return [];
  if (declared.some((index) => serves({ collation, ...asListed(index) }, key))) return [];
  const index = indexOn(key);
  const name = declared.some((other) => other.name === index.name) ? `${index.name}_shard_key` : index.name;
  return [{ ...index, name, ...(collation && { collation: SIMPLE }) }];
}

/** The listed index that the cluster's own key depends on, if none that is wanted would do as well. */
export function indexesOfCluster(existing: Existing, wanted: readonly NamedIndex[]): Document[] {
  const { shardedBy, indexes, info } = existing;
  if (shardedBy === undefined) return [];
  // The server refuses to drop the last index of a ranged key, but not that of a hashed key.
  if (shardedBy === "unreadable") return indexes.filter(({ key }) => Object.values(key).includes("hashed"));
  const serving = indexes.filter((listed) => serves(listed, shardedBy));
  const isReplaced = wanted.some(
    (index) =>
      serves({ collation: info?.options.collation, ...asListed(index) }, shardedBy) &&
      serving.some(({ name }) => name === index.name),
  );
  const shortest = minBy(serving, ({ key }) => Object.keys(key).length);
  return shortest && (!isReplaced || Object.keys(shortest.key).length === shardedBy.length) ? [shortest] : [];
}

/** Each shard checks only its own rows, so a unique index has to start with the key. `staying` are those that no model declares. */
export function refuseUniqueIndexes(
  { name: collection, declaredKey, shardedBy, isOnCluster }: Existing,
  wanted: readonly NamedIndex[],
  staying: readonly Document[],
  refuse: Refuse,
): void {
  const key = declaredKey ?? (shardedBy === "unreadable" ? undefined : shardedBy);
  if (key === undefined) return;
  const isRuledOut = (index: Document): boolean => {
    const paths = Object.keys(index.key);
    return (
      index.unique &&
      !isPrimaryKey(index) &&
      paths.join() !== "_id" &&
      key.some(([path], place) => paths[place] !== path)
    );
  };
  const why = ({ name }: Document): string =>
    `The unique index ${name} of "${collection}" does not start with its shard key ${shardKeyText(key)}, so a cluster could not enforce it.`;
  for (const index of wanted.map(asListed).filter(isRuledOut))
    refuse(`${why(index)} Declare it in indexes with the key's fields first, or choose another key.`);
  for (const index of isOnCluster ? staying.filter(isRuledOut) : [])
    refuse(`${why(index)} No model declares it: pass drop: true, or drop it yourself.`);
}

export function planSharding(existing: Existing, refuse: Refuse): PlannedAction[] {
  const { name, declaredKey, shardedBy, isOnCluster, info } = existing;
  if (declaredKey === undefined || !isOnCluster) return [];
  if (shardedBy === undefined) return [sharding(existing, declaredKey, info?.type !== "timeseries")];
  if (shardedBy === "unreadable") refuse(cannotRead(existing));
  else if (!isSame(shardedBy, declaredKey)) {
    refuse(
      `"${name}" declares the shard key ${shardKeyText(declaredKey)}, but the cluster has sharded it by ${shardKeyText(shardedBy)}. Declare that key, or change it first with reshardCollection.`,
    );
  }
  return [];
}

/** A transaction that writes to several shards cannot make a collection, so on a cluster the archive is made beforehand. */
export function planArchive({ archive, declaredKey }: Existing): PlannedAction[] {
  if (archive === undefined) return [];
  const { name, info, indexes, shardedBy } = archive;
  const actions = info ? [] : [byCommand("createCollection", name, "create the archive", { create: name })];
  if (declaredKey === undefined || shardedBy !== undefined) return actions;
  const key = archiveShardKey(declaredKey);
  const indexing = indexes.some((listed) => serves(listed, key)) ? [] : [creating(name, indexOn(key))];
  return [...actions, ...indexing, sharding(archive, key, true)];
}

function sharding({ name, namespace }: Listed, key: ShardKey, takesCollation: boolean): PlannedAction {
  const command = { shardCollection: namespace, key: new Map(key), ...(takesCollation && { collation: SIMPLE }) };
  return {
    ...byCommand("createIndex", name, `shard it by ${shardKeyText(key)}`, command),
    shardKey: Object.fromEntries(key),
  };
}

/** Whether the cluster can find a chunk's rows by an index, which is given as the server lists it. */
function serves({ key: keys, sparse, partialFilterExpression, hidden, collation }: Document, key: ShardKey): boolean {
  if (sparse || partialFilterExpression || hidden || (collation && collation.locale !== "simple")) return false;
  return isSame(Object.entries(keys).slice(0, key.length), key);
}

function asListed({ keys, ...options }: NamedIndex): Document {
  return { ...options, key: Object.fromEntries(keys) };
}

function indexOn(key: ShardKey): NamedIndex {
  const keys = new Map<string, unknown>(key);
  return { keys, name: usualName({ keys }) };
}

function cannotRead({ name }: Listed): string {
  return `"${name}" declares a shard key, and this login may not read the cluster's. Grant it find on the collection "collections" of the database "config".`;
}
