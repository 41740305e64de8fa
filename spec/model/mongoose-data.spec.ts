import assert from "node:assert/strict";
import mongoose from "mongoose";
import { Model, ObjectId, UUID } from "../../lib";
import { useDatabase } from "../support";

const [DEVICE, OTHER] = ["3b241101-e2bb-4255-8caf-4136c566a962", "00112233-4455-4677-8899-aabbccddeeff"];

describe("rows that Mongoose wrote", () => {
  const test = useDatabase();
  let connection, Theirs;

  beforeEach(async () => {
    const { Schema } = mongoose;
    connection = await mongoose.createConnection(test.uri).asPromise();
    const line = new Schema({ sku: String, qty: Number, note: String });
    const schema = new Schema({ device: Schema.Types.UUID, lines: [line], scores: { type: Map, of: Number } });
    schema.path("lines").discriminator("Gift", new Schema({ paper: String }));
    Theirs = connection.model("Order", schema);
    Theirs.discriminator("Rush", new Schema({ fee: Schema.Types.Double, days: Schema.Types.Int32 }));
    Theirs.discriminator("Old", new Schema({ legacy: String }));
  });
  afterEach(() => connection.close());

  const _id = { type: ObjectId, default: () => new ObjectId() };
  class Line extends Model.embedded({ _id, sku: String, qty: Number }, { discriminator: "__t" }) {}
  class Gift extends Line.extend({ paper: String }) {}
  Gift.variant("Gift");
  const fields = { device: UUID, lines: [Line], scores: { type: Map, of: Number } };
  class Order extends Model.define("orders", fields, { discriminator: "__t" }) {}
  class Rush extends Order.extend({ fee: Number }) {}
  Rush.variant("Rush");

  it("load as their variants, and go back whole after an edit", async () => {
    const lines = [
      { sku: "a", qty: 1, note: "kept" },
      { __t: "Gift", sku: "b", paper: "red" },
    ];
    const written = await Theirs.create({ __t: "Rush", device: DEVICE, lines, scores: { ada: 1 }, fee: 2, days: 3 });
    const expected = JSON.parse(JSON.stringify(written));

    const order = await Order.one({ device: DEVICE });
    assert.deepEqual([order instanceof Rush, order.lines[1] instanceof Gift, order.fee], [true, true, 2]);
    order.lines.reverse()[1].qty++;
    order.scores.set("bo", 2);
    await order.update({ device: OTHER });

    expected.lines.reverse()[1].qty++;
    const read = await Theirs.findOne({ device: OTHER });
    await read.validate();
    assert.deepEqual(JSON.parse(JSON.stringify(read)), { ...expected, device: OTHER, scores: { ada: 1, bo: 2 } });
    assert.equal(await Theirs.countDocuments({ fee: { $type: "double" }, days: { $type: "int" } }), 1);
  });

  it("keep a discriminator that is not declared here", async () => {
    await Theirs.create({ __t: "Old", legacy: "kept" });
    await (await Order.one()).update({ scores: { ada: 1 } });
    const read = await Theirs.findOne();
    assert.deepEqual([read.constructor.modelName, read.legacy, read.scores.get("ada")], ["Old", "kept", 1]);
  });

  it("are joined by new ones, which Mongoose reads as its own", async () => {
    const order = await Rush.create({ device: DEVICE, fee: 1.5, lines: [new Gift({ paper: "red" })] });
    const read = await Theirs.findOne({ device: DEVICE });
    assert.deepEqual([read.constructor.modelName, Number(read.fee), read.lines[0].paper], ["Rush", 1.5, "red"]);
    assert.equal(read.lines[0].id, String(order.lines[0]._id));
  });
});
