// The claims of docs/from-mongoose.md about calls that look alike, each run through both libraries.

import assert from "node:assert/strict";
import mongoose9 from "mongoose";
import mongoose8 from "mongoose8";
import { configure, connect, DuplicateKeyError, Model } from "../../lib";
import { useDatabase } from "../support";
import { useWarnings } from "../support/warnings";

describe("the differences that bite", () => {
  const test = useDatabase();
  const warnings = useWarnings();
  const refuse = () => {
    throw new RangeError("Too salty");
  };
  const fields = () => ({ name: { type: String, unique: true }, at: Date, salt: { type: Number, validate: refuse } });
  let connection, Theirs, Ours;
  beforeEach(async () => {
    connection = await mongoose9.createConnection(test.uri).asPromise();
    const schema = new mongoose9.Schema(fields()).pre("save", function () {
      this.name = `hashed ${this.name}`;
    });
    Theirs = connection.model("User", schema);
    Ours = Model.define("users", fields(), { mongoose: true, undeclared: "drop" });
    await Theirs.init();
    await Theirs.insertMany([{ name: "ann", at: new Date(1) }, { name: "bob" }]);
  });
  afterEach(() => connection.close());

  it("runs save hooks for a list", async () => {
    Ours.before("save", (user) => void (user.name = `hashed ${user.name}`));
    await Ours.create([{ name: "cy" }]);
    assert.deepEqual(await Ours.distinct("name"), ["ann", "bob", "hashed cy"]);
  });

  it("has a duplicate as the cause of a ValidationError", async () => {
    await assert.rejects(Theirs.insertMany([{ name: "ann" }]), { code: 11000 });
    await assert.rejects(
      Ours.create({ name: "ann" }),
      (error: Error) => error.name === "ValidationError" && error.cause instanceof DuplicateKeyError,
    );
  });

  it("refuses undefined in a filter, and skips it in values", async () => {
    assert.equal((await Theirs.findOne({ at: undefined })).name, "bob");
    await assert.rejects(async () => Ours.one({ at: undefined }), { name: "QueryError" });
    const [theirs, ours] = [await Theirs.findOne({ name: "ann" }), await Ours.one({ name: "ann" })];
    await ours.update({ at: undefined });
    assert.deepEqual([theirs.set({ at: undefined }).at, ours.at], [undefined, new Date(1)]);
  });

  it("refuses a number for a Date or a String", async () => {
    const { name, at } = new Theirs({ name: 5, at: 5 });
    assert.deepEqual([name, at], ["5", new Date(5)]);
    for (const values of [{ name: 5 }, { at: 5 }])
      await assert.rejects(Ours.create(values), { name: "ValidationError" });
  });

  it("gives no rows for limit(0)", async () => {
    assert.deepEqual([(await Theirs.find().limit(0)).length, await Ours.find().limit(0).all()], [2, []]);
  });

  it("passes on what a validator throws", async () => {
    await assert.rejects(Theirs.create({ salt: 1 }), { name: "ValidationError", message: /Too salty/ });
    await assert.rejects(Ours.create({ salt: 1 }), RangeError);
  });

  it("takes the configuration's name where a URI has no database", async () => {
    const uri = test.uri.replace(/(\/\/[^/]+\/)[^?]*/, "$1");
    const nameless = await mongoose9.createConnection(uri).asPromise();
    await nameless.close();
    assert.equal(nameless.name, "test");
    configure("nameless", { uri });
    assert.equal(connect("nameless").name, "nameless");
  });

  it("warns of a sort by a name with a minus, in the options of a find too", async () => {
    assert.throws(() => Ours.find().sort("-name"), { name: "QueryError" });
    for (const [option, field] of [
      ["sort", "name"],
      ["order", "at"],
    ]) {
      await Ours.all({}, { [option]: { [`-${field}`]: 1 } });
      assert.match((await warnings()).join(), new RegExp(`write desc\\("${field}"\\)`));
    }
  });

  it("has ids that Mongoose 8 takes only as text", async () => {
    const older = await mongoose8.createConnection(test.uri).asPromise();
    try {
      const [Older, ann] = [
        older.model("User", new mongoose8.Schema({ name: String })),
        await Ours.one({ name: "ann" }),
      ];
      await assert.rejects(Older.findById(ann._id), { name: "BSONVersionError" });
      assert.equal((await Older.findById(ann.id))?.name, "ann");
    } finally {
      await older.close();
    }
  });
});
