import { MongoClient, type Document } from "mongodb";
import { DATABASE, JOINED_PIPELINE, ONE_MORE, PAGE, POOL, REPORT_PIPELINE, sumOf } from "../rows";
import type { Contender } from "./contender";

export async function openDriver(uri: string): Promise<Contender> {
  const client = await MongoClient.connect(uri, { maxPoolSize: POOL });
  const db = client.db(DATABASE);
  const [small, notes, written, tallies] = ["small", "notes", "written", "tallies"].map((name) => db.collection(name));
  return {
    byId: (_id) => small.findOne({ _id }),
    all: (size) => db.collection(size).find().toArray(),
    iterate: () => small.find(),
    each: (visit) => small.find().forEach(visit),
    page: (group, skip) => small.find({ group }).sort({ rank: -1 }).skip(skip).limit(PAGE).toArray(),
    count: (group) => small.countDocuments({ group }),
    pinned: (_id) => client.withSession((session) => small.findOne({ _id }, { session })),
    request: (work) => work(),
    byCode: (code) => small.findOne({ code }),
    notesOf: ({ _id }) => notes.find({ owner: _id }).toArray(),
    report: () => small.aggregate(REPORT_PIPELINE).toArray(),
    joinedReport: () => notes.aggregate(JOINED_PIPELINE).toArray(),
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
    increment: async (_id) => (await written.updateOne({ _id }, ONE_MORE)).matchedCount,
    tally: (code) => tallies.updateOne({ code }, ONE_MORE, { upsert: true }),
    // In turn, since a session takes one command at a time.
    transact: (ids, rows) =>
      client.withSession((session) =>
        session.withTransaction(async () => {
          const found = [];
          for (const _id of ids) found.push(await small.findOne({ _id }, { session }));
          for (const row of rows) await written.insertOne(row, { session });
          return found;
        }),
      ),
  };
}
