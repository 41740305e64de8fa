import { MongoClient, type Document } from "mongodb";
import Papr, { schema, types } from "papr";
import { DATABASE, PAGE, POOL, REPORT_PIPELINE, schemas } from "../rows";
import type { Contender } from "./contender";

/** Papr leaves validation to the server. That is not turned on, since all contenders share the collections. */
export async function openPapr(uri: string): Promise<Contender> {
  const client = await MongoClient.connect(uri, { maxPoolSize: POOL });
  const papr = new Papr();
  papr.initialize(client.db(DATABASE));
  const fields = schemas<unknown>({
    text: () => types.string(),
    number: () => types.number(),
    flag: () => types.boolean(),
    date: () => types.date(),
    object: (inner) => types.object(inner),
  });
  const modelOf = (collection: string, declared: Document): Document => papr.model(collection, schema(declared));
  const models = { small: modelOf("small", fields.small), nested: modelOf("nested", fields.nested) };
  const [small, written] = [models.small, modelOf("written", fields.small)];
  const notes = modelOf("notes", { owner: types.objectId(), text: types.string(), n: types.number() });
  return {
    byId: (id) => small.findById(id),
    all: (size) => models[size].find({}),
    iterate: () => small.findCursor({}),
    each: async (visit) => (await small.findCursor({})).forEach(visit),
    page: (group, skip) => small.find({ group }, { sort: { rank: -1 }, skip, limit: PAGE }),
    count: (group) => small.countDocuments({ group }),
    pinned: (id) => client.withSession((session) => small.findById(id, { session })),
    request: (work) => work(),
    byCode: (code) => small.findOne({ code }),
    notesOf: ({ _id }) => notes.find({ owner: _id }),
    report: () => small.aggregate(REPORT_PIPELINE),
    insert: async (values) => (await written.insertOne(values))._id,
    written: (id) => written.findById(id),
    editor: async (_id) => (views) => written.updateOne({ _id }, { $set: { views } }),
  };
}
