import { MongoClient, type Document } from "mongodb";
import { DATABASE, PAGE, POOL, REPORT_PIPELINE, sumOf } from "../rows";
import type { Contender } from "./contender";

export async function openDriver(uri: string): Promise<Contender> {
  const client = await MongoClient.connect(uri, { maxPoolSize: POOL });
  const db = client.db(DATABASE);
  const [small, notes, written] = ["small", "notes", "written"].map((name) => db.collection(name));
  return {
    byId: (_id) => small.findOne({ _id }),
    all: (size) => db.collection(size).find().toArray(),
    iterate: () => small.find(),
    each: (visit) => small.find().forEach(visit),
    page: (group, skip) => small.find({ group }).sort({ rank: -1 }).skip(skip).limit(PAGE).toArray(),
    pinned: (_id) => client.withSession((session) => small.findOne({ _id }, { session })),
    request: (work) => work(),
    byCode: (code) => small.findOne({ code }),
    notesOf: ({ _id }) => notes.find({ owner: _id }).toArray(),
    report: () => small.aggregate(REPORT_PIPELINE).toArray(),
    worthOfEvents: async () =>
      sumOf(await db.collection("events").find().toArray(), (event) =>
        event.kind === "click" ? event.x : event.cents,
      ),
    totalOfOrders: async () =>
      sumOf(await db.collection("orders").find().toArray(), ({ lines }) =>
        sumOf<Document>(lines, (line) => line.qty * line.price),
      ),
    insert: async (values) => (await written.insertOne(values)).insertedId,
    written: (_id) => written.findOne({ _id }),
    editor: async (_id) => (views) => written.updateOne({ _id }, { $set: { views } }),
  };
}
