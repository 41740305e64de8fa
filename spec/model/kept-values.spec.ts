import assert from "node:assert/strict";
import { ConflictError, connect, Model, ObjectId, persist } from "../../lib";
import { useDatabase } from "../support";

const sentBack = (instance) => JSON.parse(JSON.stringify(instance));

describe("what a save was not asked to change", () => {
  const test = useDatabase();
  const _id = new ObjectId();
  const rows = () => test.native.collection("users");
  const row = () => rows().findOne({ _id }, { projection: { _id: 0 } });

  it("is not replaced by a default where it was not loaded", async () => {
    const prefs = { lang: String, theme: { type: String, default: "light" } };
    const User = Model.define("users", { box: { name: String, prefs }, list: [{ name: String, prefs }] });
    const stored = { name: "a", prefs: { theme: "dark" } };
    await rows().insertOne({ _id, box: stored, list: [stored] });
    const user = await User.find().fields("box.name", "list.name").one();
    for (const holder of [user.box, user.list[0]]) holder.prefs = { lang: "fr" };
    await user.save();
    const merged = { name: "a", prefs: { theme: "dark", lang: "fr" } };
    assert.deepEqual(await row(), { box: merged, list: [merged] });
  });

  it("does not pass from a removed item to a new one in its place", async () => {
    const User = Model.define("users", { list: [{ sku: String, qty: Number }] });
    await rows().insertOne({ _id, list: ["a", "b"].map((sku) => ({ sku, qty: 1, note: sku })) });
    const user = await User.one();
    user.list.pop();
    user.list.push({ sku: "new", qty: 1 });
    user.list[0] = { ...user.list[0], qty: 2 };
    await user.save();
    assert.deepEqual((await row()).list, [
      { sku: "a", qty: 2, note: "a" },
      { sku: "new", qty: 1 },
    ]);
  });

  it("includes another writer's entry in an own object's Map or Set", async () => {
    class Shelf {}
    persist(Shelf, { collection: "users" });
    const db = connect();
    await db.save(Object.assign(new Shelf(), { _id, map: new Map([["a", 1]]), set: new Set(["a"]) }));
    for (const [key, add] of [
      ["map", "set"],
      ["set", "add"],
    ]) {
      const [one, two] = [await db.find(Shelf).one(), await db.find(Shelf).one()];
      one[key][add]("b", 2);
      two[key].delete("a");
      await db.save(one);
      await assert.rejects(db.save(two), ConflictError);
      assert.deepEqual([...(await db.find(Shelf).one())[key].keys()], ["a", "b"]);
    }
  });

  it("includes a list of copies and the time of change, when older JSON is sent back", async () => {
    class User extends Model.define("users", { name: String }, { timestamps: true }) {}
    class Post extends Model.define("posts", { title: String, by: ObjectId }) {}
    User.embeds(Post, { at: "headlines", key: "by", fields: ["title"] });
    await User.create({ _id, updated_at: new Date(1) });
    await Post.create({ title: "a", by: _id });
    const body = sentBack(await User.one());
    await Post.create({ title: "b", by: _id });
    await User.update(_id, { $set: { updated_at: new Date(2) } });
    await (await User.one()).update({ ...body, name: "Ada" });
    const { headlines, updated_at, name } = await row();
    assert.deepEqual([headlines.map(({ title }) => title), updated_at > new Date(2), name], [["a", "b"], true, "Ada"]);
  });

  it("includes the order of a compound id, which its JSON keeps", async () => {
    const Seat = Model.define("users", { _id: { row: Number, seat: Number }, holder: String });
    await rows().insertOne({ _id: { seat: 4, row: 3 } });
    await Seat.save({ ...sentBack(await Seat.one()), holder: "Ada" });
    assert.equal(JSON.stringify(await rows().find().toArray()), '[{"_id":{"seat":4,"row":3},"holder":"Ada"}]');
  });

  it("includes the field of a setter that assigns elsewhere, even the value that is there", () => {
    const User = Model.define("users", { password: String, auth: { hash: String }, nick: String });
    User.set("password", function (text) {
      return (this.auth.hash = `#${text}`);
    });
    User.set("nick", function () {
      return delete this._.nick;
    });
    assert.deepEqual(new User({ auth: { hash: "#a" }, password: "a", nick: "x" })._, { auth: { hash: "#a" } });
  });
});
