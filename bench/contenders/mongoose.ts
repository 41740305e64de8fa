import type { Document, ObjectId } from "mongodb";
import mongoose from "mongoose";
import {
  DATABASE,
  FIELDS,
  LINE_FIELDS,
  NOTE_FIELDS,
  ONE_MORE,
  PAGE,
  POOL,
  REPORT_PIPELINE,
  sumOf,
  TALLY_FIELDS,
} from "../rows";
import type { Contender } from "./contender";

export async function openMongoose(uri: string, lean: boolean): Promise<Contender> {
  await mongoose.connect(uri, { dbName: DATABASE, maxPoolSize: POOL });
  const modelOf = (collection: string, declared: Document): mongoose.Model<Document> =>
    mongoose.model<Document>(collection, new mongoose.Schema(declared, { collection, versionKey: false }));
  const models = { small: modelOf("small", FIELDS.small), nested: modelOf("nested", FIELDS.nested) };
  const [Small, Written] = [models.small, modelOf("written", FIELDS.small)];
  const Note = modelOf("notes", { ...NOTE_FIELDS, owner: mongoose.Schema.Types.ObjectId });
  const Tally = modelOf("tallies", TALLY_FIELDS);
  const writes: Partial<Contender> = {
    increment: async (_id) => (await Written.updateOne({ _id }, ONE_MORE)).matchedCount,
    tally: (code) => Tally.updateOne({ code }, ONE_MORE, { upsert: true }).exec(),
    transact: (ids, rows) =>
      mongoose.connection.transaction(async (session) => {
        const found = [];
        for (const id of ids) found.push(await Small.findById(id, null, { session }));
        for (const row of rows) await Written.create([row], { session });
        return found;
      }),
    insert: async (values) => (await Written.create(values))._id as ObjectId,
    written: (id) => Written.findById(id).exec(),
    async editor(id) {
      const row = (await Written.findById(id)) as Document;
      return (views) => ((row.views = views), row.save());
    },
  };
  return {
    byId: (id) => Small.findById(id, null, { lean }).exec(),
    all: (size) => models[size].find({}, null, { lean }).exec(),
    iterate: () => Small.find({}, null, { lean }).cursor(),
    each: (visit) => Small.find({}, null, { lean }).cursor().eachAsync(visit),
    page: (group, skip) => Small.find({ group }, null, { lean }).sort({ rank: -1 }).skip(skip).limit(PAGE).exec(),
    count: (group) => Small.countDocuments({ group }).exec(),
    pinned: (id) => mongoose.connection.withSession((session) => Small.findById(id, null, { lean, session }).exec()),
    request: (work) => work(),
    byCode: (code) => Small.findOne({ code }, null, { lean }).exec(),
    notesOf: ({ _id }) => Note.find({ owner: _id }, null, { lean }).exec(),
    report: () => Small.aggregate(REPORT_PIPELINE).exec(),
    ...(!lean && { ...writes, ...withClasses() }),
  };
}

function withClasses(): Pick<Contender, "worthOfEvents" | "totalOfOrders"> {
  const schemaOf = (declared: Document, options: Document): mongoose.Schema =>
    new mongoose.Schema(declared, { versionKey: false, ...options });
  const Event = mongoose.model<Document>("events", schemaOf(FIELDS.small, { discriminatorKey: "kind" }));
  for (const [mark, field] of Object.entries({ click: "x", sale: "cents" })) {
    const variant = new mongoose.Schema({ [field]: Number }).method("worth", function (this: Document) {
      return this[field];
    });
    Event.discriminator(mark, variant);
  }
  const line = schemaOf(LINE_FIELDS, { _id: false }).method("total", function (this: Document) {
    return this.qty * this.price;
  });
  const Order = mongoose.model<Document>("orders", schemaOf({ ...FIELDS.small, lines: [line] }, {}));
  return {
    worthOfEvents: async () => sumOf<Document>(await Event.find(), (event) => event.worth()),
    totalOfOrders: async () =>
      sumOf<Document>(await Order.find(), ({ lines }) => sumOf<Document>(lines, (item) => item.total())),
  };
}
