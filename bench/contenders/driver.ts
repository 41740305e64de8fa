import { MongoClient } from "mongodb";
import { DATABASE, PAGE, POOL } from "../rows";
import type { Contender } from "./contender";

export async function openDriver(uri: string): Promise<Contender> {
  const client = await MongoClient.connect(uri, { maxPoolSize: POOL });
  const db = client.db(DATABASE);
  const [small, written] = [db.collection("small"), db.collection("written")];
  return {
    byId: (_id) => small.findOne({ _id }),
    all: (size) => db.collection(size).find().toArray(),
    iterate: () => small.find(),
    each: (visit) => small.find().forEach(visit),
    page: (group, skip) => small.find({ group }).sort({ rank: -1 }).skip(skip).limit(PAGE).toArray(),
    pinned: (_id) => client.withSession((session) => small.findOne({ _id }, { session })),
    insert: (values) => written.insertOne(values),
    editor: async (_id) => (views) => written.updateOne({ _id }, { $set: { views } }),
  };
}
