import assert from "node:assert/strict";
import { inspect } from "node:util";
import { Double, Long } from "mongodb";
import { connect, Model, ObjectId, withRole } from "../../../lib";
import { useDatabase } from "../../support";
import { blog, json, range } from "../../model/relations/blog";
import { assertInStep, forum } from "../../model/relations/forum";

describe("embeds", () => {
  const test = useDatabase();
  const stored = (name) => test.native.collection(name).findOne();

  it("stores a trimmed copy of the row that is assigned", async () => {
    const { User, Comment } = forum();
    const [ann, bob] = await User.create([{ name: "Ann", age: 30 }, { name: "Bob" }]);
    const comment = await Comment.create({ by: ann });
    assert.deepEqual((await stored("comments")).by, { _id: ann._id, name: "Ann" });
    comment.by = bob;
    await comment.save();
    assert.deepEqual(json(await Comment.one({ "by._id": bob.id })).by, { _id: bob.id, name: "Bob" });
    await comment.update({ by: null });
    assert.equal((await stored("comments")).by, null);
  });

  it("keeps the BSON types of the original, which validators insist on", async () => {
    class Item extends Model.define("items", { price: Double, cart_id: ObjectId, extra: Object }) {}
    class Cart extends Model.define("carts", {}) {}
    Cart.embeds(Item, { at: "best", fields: ["price", "extra"] });
    Cart.embeds(Item, { at: "all", key: "cart_id", fields: ["price", "extra"] });
    await connect().sync([Item, Cart], { validators: true });
    const cart = await Cart.create({});
    const item = await Item.create({ price: 2, cart_id: cart._id, extra: { n: Long.fromNumber(5) } });
    await cart.update({ best: { _id: item._id } });
    assert.deepEqual(cart.best, { _id: item._id, price: 2, extra: { n: 5 } });

    for (const price of [2, 3]) {
      await connect().update("items", item._id, { $set: { price: new Double(price) } });
      const { best, all } = await test.native.collection("carts").findOne({}, { promoteValues: false });
      const copy = { _id: item._id, price: new Double(price), extra: { n: Long.fromNumber(5) } };
      assert.deepEqual([best, all], [copy, [copy]]);
    }
  });

  it("loads and keeps copies as they were stored", async () => {
    const { User, Post, Comment } = forum();
    const [user, post, comment] = range(3).map(() => new ObjectId());
    await test.native.collection("users").insertOne({ _id: user, name: "Ann" });
    await test.native
      .collection("posts")
      .insertOne({ _id: post, comments_count: 1, good_count: 0, recent: [{ _id: comment, text: "hi" }] });
    await test.native
      .collection("comments")
      .insertOne({ _id: comment, post_id: post, text: "hi", by: { _id: user, name: "Ann" } });
    assert.deepEqual((await Post.one()).recent, [{ _id: comment, text: "hi" }]);
    assert.deepEqual((await Comment.one()).by, { _id: user, name: "Ann" });
    await User.update(user, { $set: { name: "Anne" } });
    await Comment.update(comment, { $set: { text: "ho" } });
    await assertInStep(test.native);
  });

  it("copies what is stored, not an old or partly loaded instance", async () => {
    const { User, Comment } = forum();
    const old = await User.create({ name: "Ann" });
    await User.update(old, { $set: { name: "Anne" } });
    for (const by of [old, await User.find().fields("age").one()]) {
      const comment = await Comment.create({ by });
      assert.deepEqual([comment.by.name, comment.changed()], ["Anne", false]);
    }
    const given = { by: { _id: old._id, name: "mine" } };
    await connect().insert("comments", given);
    assert.equal(given.by.name, "mine");
    await assertInStep(test.native);
  });

  it("does not give an instance the values of a store transform", async () => {
    const { User, Comment } = forum();
    Comment.transform("store", (row) => ({ ...row, text: `sealed ${row.text}` }));
    const comment = await Comment.create({ text: "hi", by: await User.create({ name: "Ann" }) });
    assert.deepEqual([comment.text, (await stored("comments")).text], ["hi", "sealed hi"]);
  });

  it("undoes an edit of the copy itself", async () => {
    const { User, Comment } = forum();
    await Comment.create({ by: await User.create({ name: "Ann" }) });
    await Comment.update({}, { $set: { "by.name": "Other" } });
    assert.equal((await stored("comments")).by.name, "Ann");
  });

  it("drops a field that the original loses, and sends nothing for one that is not copied", async () => {
    const { User, Comment } = forum();
    const ann = await User.create({ name: "Ann" });
    await Comment.create({ by: ann });
    const commands = await test.commands(async () => [await ann.update({ age: 1 }), await User.create({})]);
    assert.deepEqual(
      commands.map(({ name }) => name),
      ["update", "insert"],
    );
    await User.update(ann, { $unset: { name: "" } });
    assert.deepEqual((await stored("comments")).by, { _id: ann._id });
  });

  it("keeps a single copy when its original is removed, and follows one that comes back", async () => {
    const { User, Comment } = forum();
    const ann = await User.create({ name: "Ann" });
    await Comment.create({ by: ann });
    await ann.remove();
    assert.equal((await stored("comments")).by.name, "Ann");
    await User.create({ _id: ann._id, name: "Again" });
    assert.equal((await stored("comments")).by.name, "Again");
  });

  it("keeps a list in the order of arrival, through a save of an older holder", async () => {
    const { Post } = forum();
    const post = await Post.create({});
    const [first] = await post.comments.create([{ text: "a" }, { text: "b" }]);
    await first.update({ text: "$c" });
    await post.update({ title: "new" });
    assert.deepEqual(
      (await post.reload()).recent.map(({ text }) => text),
      ["$c", "b"],
    );
  });

  it("keeps a list in each holder of a key that is an array", async () => {
    const { Post, Tag } = blog();
    Tag.embeds(Post, { at: "list", key: "tag_ids", fields: ["title"] });
    await Tag.create(["x", "y", "z"].map((_id) => ({ _id })));
    const lists = () => Tag.asc("_id").map(({ list = [] }) => list.map(({ title }) => title));
    const post = await Post.create({ title: "a", tag_ids: ["x", "y", "x"] });
    assert.deepEqual(await lists(), [["a"], ["a"], []]);
    await post.update({ title: "b", tag_ids: ["y", "z"] });
    assert.deepEqual(await lists(), [[], ["b"], ["b"]]);
  });

  it("follows an update of more originals than one command takes", async () => {
    const { User, Comment } = forum();
    await Comment.index({ "by._id": 1 });
    const users = await User.create(range(1100).map((age) => ({ name: "old", age })));
    await Comment.create(users.map((by) => ({ by })));
    await User.update_all({}, { $set: { name: "new" } });
    assert.equal(await Comment.count({ "by.name": "new" }), 1100);
  });

  it("is as secret as its original, and has its stored names", async () => {
    class Person extends Model.define("people", {
      name: { type: String, as: "n", required: true },
      token: { type: String, hidden: true },
      pay: { rates: [{ type: Number }], amount: { type: Number, read: "admin" } },
    }) {}
    class Badge extends Model.define("badges", {}) {}
    Badge.embeds(Person, { at: "owner", fields: ["name", "token", "pay"] });
    const person = await Person.create({ name: "Ann", token: "secret", pay: { rates: [1], amount: 777777 } });
    const badge = await withRole("user", async () => Badge.create({ owner: await Person.one() }));
    assert.deepEqual((await stored("badges")).owner, {
      _id: person._id,
      n: "Ann",
      token: "secret",
      pay: { rates: [1], amount: 777777 },
    });
    assert.doesNotMatch(JSON.stringify(badge) + inspect(badge, { depth: null }), /secret/);
    await withRole("user", async () => {
      assert.deepEqual((await Badge.lean().one()).owner.pay, { rates: [1] });
      assert.equal(badge.owner.pay.amount, undefined);
    });
  });

  it("names what is wrong with a declaration", () => {
    const { User, Post, Comment } = forum();
    assert.throws(() => Post.embeds(User, { fields: ["name"] }), /needs "at"/);
    assert.throws(() => Post.embeds(User, { at: "x", fields: "name" }), /an array of field names/);
    assert.throws(() => Post.embeds(User, { at: "x", fields: ["nam"] }), /"nam".*"name"/);
    assert.throws(() => Post.embeds(Comment, { at: "x", fields: ["by"] }), /"by" is a copy itself/);
    assert.throws(() => User.embeds(Post, { at: "x", fields: ["recent"] }), /"recent" is a copy itself/);
    assert.throws(() => Post.embeds(User, { at: "save", fields: ["name"] }), { name: "ConfigError" });
    assert.throws(() => Post.embeds(User, { at: "author", fields: ["name"] }), { name: "ConfigError" });
  });
});

describe("a hot reload", () => {
  const test = useDatabase();

  it("doubles no counter or copy", async () => {
    const [old, , { Post, User }] = [forum(), forum(), forum()];
    const post = await Post.create({});
    const ann = await User.create({ name: "Ann" });
    await post.comments.create({ stars: 5, by: ann });
    await old.Comment.create({ post_id: post._id });
    const commands = await test.commands(() => ann.update({ name: "Anne" }));
    assert.equal(commands.filter(({ collection }) => collection === "comments").length, 1);
    assert.equal(await post.comments.count(), 2);
    await assertInStep(test.native);
  });

  it("drops what the new class no longer declares", async () => {
    const old = forum();
    const ann = await old.User.create({ name: "Ann" });
    await old.Comment.create({ by: ann });
    const { Post, Comment } = blog();
    const post = await Post.create({});
    await Comment.create({ post_id: post._id });
    await ann.update({ name: "Anne" });
    assert.deepEqual(await test.native.collection("posts").findOne(), { _id: post._id });
    assert.equal((await test.native.collection("comments").findOne()).by.name, "Ann");
  });

  it("of the other end alone keeps the copies", async () => {
    const old = forum();
    await old.Comment.create({ by: await old.User.create({ name: "Ann" }) });
    await blog().User.update({}, { $set: { name: "Anne" } });
    assert.equal((await old.Comment.one()).by.name, "Anne");
  });
});
