// Schemas that use most of what Mongoose has, for the specs of `import`.

/** Defines the models on a new Mongoose, and returns that. */
export function defineApp({ Mongoose }) {
  const mongoose = new Mongoose();
  const { Schema } = mongoose;
  const { ObjectId, Mixed, UUID, Decimal128 } = Schema.Types;

  const person = new Schema(
    {
      email: { type: String, required: [true, "Give one"], unique: true, lowercase: true, trim: true, match: /@/ },
      password: { type: String, select: false, minLength: 8, maxLength: 99 },
      nick: { type: String, unique: true, sparse: true, maxlength: [20, "Too long"] },
      role: { type: String, enum: { values: ["member", "admin"], message: "No" }, default: "member" },
      address: { city: { type: String, index: true }, type: { type: String } },
      favourite: { type: ObjectId, ref: "Story" },
    },
    { timestamps: true },
  );
  person.virtual("stories", { ref: "Story", localField: "_id", foreignField: "author" });
  person.virtual("latest", {
    ref: "Story",
    localField: "_id",
    foreignField: "author",
    match: { live: true },
    options: { sort: "-made", limit: 2 },
  });
  mongoose.model("Person", person);

  const note = new Schema({ text: String, by: { type: ObjectId, ref: "Person" } }, { timestamps: true });
  const tree = new Schema({ label: String });
  tree.add({ children: [tree] });
  const story = new Schema(
    {
      t: { type: String, alias: "title", immutable: true },
      live: { type: Boolean, default: false },
      author: { type: ObjectId, ref: "Person", required: true, index: true },
      editor_id: { type: ObjectId, ref: () => mongoose.models.Person },
      fans: [{ type: ObjectId, ref: "Person" }],
      about: { type: ObjectId, refPath: "aboutModel" },
      aboutModel: { type: String, enum: ["Person", "Story"] },
      ghost: { type: ObjectId, ref: "Ghost" },
      notes: [note],
      pinned: note,
      byLanguage: { type: Map, of: new Schema({ text: String }) },
      counts: { type: Map, of: Number, default: {} },
      points: [new Schema({ x: Number, type: String }, { _id: false })],
      grid: [[Number]],
      tags: { type: [{ type: String, enum: ["a", "b"] }], default: ["a"] },
      later: { type: [String], default: undefined },
      anything: [],
      extra: { type: Mixed, default: {} },
      changes: { type: Number, min: 0, default: "1" },
      price: { type: Decimal128, default: "1.5" },
      key: UUID,
      seen: { type: Date, default: () => new Date(), expires: "900d" },
      place: { type: { type: String, enum: ["Point"] }, coordinates: [Number] },
      tree,
      slug: { type: String, default: () => String(Math.PI), validate: (text) => text !== "", set: (text) => text },
      reason: { type: String, required: () => false, require: true, max: 5 },
    },
    { timestamps: { createdAt: "made", updatedAt: false }, optimisticConcurrency: true, toJSON: { virtuals: true } },
  );
  story.index({ t: "text" }, { weights: { t: 2 } });
  story.index({ place: "2dsphere" });
  story.index({ author: 1, changes: -1 }, { unique: true, partialFilterExpression: { changes: { $gt: 5 } } });
  story.pre("save", function touch() {});
  story.method("publish", () => {});
  story.static("popular", () => {});
  story.virtual("length").get(() => 1);
  story.plugin(function owned(schema) {
    schema.add({ owner: { type: String, index: -1 } });
  });
  mongoose.model("Story", story);

  const event = new Schema({ at: Date, steps: [new Schema({ n: Number }, { discriminatorKey: "kind" })] });
  event.index({ at: -1 });
  event.path("steps").discriminator("Wait", new Schema({ seconds: { type: Number, index: true } }));
  const Event = mongoose.model("Event", event);
  const click = new Schema({ url: { type: String, unique: true }, who: { type: ObjectId, ref: "Person" } });
  Event.discriminator("Click", click, "click");
  Event.discriminator("Visit", new Schema({ page: { type: String, index: true } }));

  const options = { versionKey: false, minimize: false, strict: "throw", collation: { locale: "fr", strength: 1 } };
  mongoose.model("Map", new Schema({ _id: String, name: { type: String, unique: true } }, options), "atlas");
  mongoose.model("Log", new Schema({ text: String }, { capped: { size: 8192, max: 5 } }));
  const timeseries = { timeField: "at", metaField: "sensor", granularity: "hours" };
  mongoose.model("Reading", new Schema({ at: Date, sensor: String }, { timeseries, expireAfterSeconds: 1e9 }));
  return mongoose;
}
