import assert from "node:assert/strict";
import { MaxKey, MinKey } from "mongodb";

/**
 * Leaves the values of `field` below "m" on the first shard, and the others on the second. Call it while the collections
 * are empty, after `sync` has sharded them.
 */
export async function splitAtM(test, field, ...collections) {
  const admin = test.client.db("admin");
  for (const name of collections) {
    const namespace = `${test.name}.${name}`;
    await admin.command({ split: namespace, middle: { [field]: "m" } });
    const ranges = { shard1: [new MinKey(), "m"], shard2: ["m", new MaxKey()] };
    for (const [to, bounds] of Object.entries(ranges))
      await admin.command({
        moveChunk: namespace,
        bounds: bounds.map((bound) => ({ [field]: bound })),
        to,
        _waitForDelete: true,
      });
  }
}

/** As an operator would, with no word to the library. */
export const shardByHand = (test, name, key) =>
  test.client.db("admin").command({ shardCollection: `${test.name}.${name}`, key });

export async function clustersKey(test, name) {
  const entry = await test.client
    .db("config")
    .collection("collections")
    .findOne({ _id: `${test.name}.${name}` });
  return entry?.unsplittable ? undefined : entry?.key;
}

/** The rows that each shard holds, orphans too. */
export const rowsByShard = (test, name) => Promise.all(test.shards.map((db) => db.collection(name).find().toArray()));

/** Fails unless `work` sends commands to these collections, and all of them to this shard. */
export async function staysOnShard(test, shard, collections, work) {
  const commands = (await test.commands(work)).filter(
    ({ collection, name }) => collections.includes(collection) && !name.startsWith("_"),
  );
  assert.notEqual(commands.length, 0);
  assert.deepEqual(
    commands.filter((command) => command.shard !== shard).map(({ command }) => command),
    [],
  );
}
