import assert from "node:assert/strict";
import fc from "fast-check";
import { AccessError, ConflictError, connect, Model, NotFoundError, withRole } from "../../../lib";
import { useDatabase } from "../../support";

const PARTLY = { name: "QueryError", message: /Only part of "comments"/ };

describe("slice and elemMatch", () => {
  const test = useDatabase();
  const comment = { _id: Number, text: String, votes: Number, tags: [String], ip: { type: String, read: "admin" } };
  class Post extends Model.define("posts", {
    _id: Number,
    title: String,
    comments: { type: [comment], as: "c", min: 3 },
  }) {}
  const stored = () => test.native.collection("posts");
  const texts = async () => (await stored().findOne()).c.map(({ text }) => text).join("");
  const seed = (comments) => stored().replaceOne({ _id: 1 }, { title: "t", c: comments }, { upsert: true });
  beforeEach(() => seed([..."abcde"].map((text, votes) => ({ text, votes, ip: "secret", undeclared: 1 }))));

  it("load some items, and the rest of the row", async () => {
    const loaded = async (scope) => (await scope.lean().one()).comments?.map(({ text }) => text).join("");
    assert.equal(await loaded(Post.find().slice("comments", 2)), "ab");
    assert.equal(await loaded(Post.find().slice("comments", -2)), "de");
    assert.equal(await loaded(Post.find().slice("comments", "1", "3")), "bcd");
    assert.equal(await loaded(Post.find().fields("comments.text").slice("comments", 1)), "a");
    assert.equal(await loaded(Post.find().elemMatch("comments", { votes: { $gt: "1" } })), "c");
    assert.equal(await loaded(Post.find().elemMatch("comments", { votes: 9 })), undefined);
    assert.equal(await loaded(Post.find().fields("title").slice("comments", 1)), undefined);
    assert.equal((await Post.find().elemMatch("comments", { votes: 1 }).one()).title, "t");
    assert.equal(
      (
        await Post.find()
          .slice("comments", 1)
          .modify({ $set: { title: "u" } })
      ).comments.length,
      1,
    );
    assert.equal((await Post.find().slice("comments", 1).scroll()).items[0].comments.length, 1);
  });

  it("save an edit on its own item, and an append at the end", async () => {
    const post = await Post.find().slice("comments", 2, 2).one();
    post.comments[1].text = "D";
    post.comments.push({ text: "f" });
    await post.save();
    post.comments[0].text = "C";
    post.comments[2].text = "F";
    await post.save();
    assert.equal(await texts(), "abCDeF");
    assert.equal((await stored().findOne()).c.filter(({ undeclared }) => undeclared).length, 5);
  });

  it("find the item again after others have moved it, and refuse if it has gone", async () => {
    const [post, other] = await Promise.all([1, 4].map((votes) => Post.find().elemMatch("comments", { votes }).one()));
    await stored().updateOne({}, { $pull: { c: { votes: { $in: [0, 4] } } } });
    post.comments[0].text = other.comments[0].text = "X";
    await post.save();
    await assert.rejects(other.save(), ConflictError);
    assert.equal(await texts(), "Xcd");
    await stored().deleteMany({});
    await assert.rejects(other.save(), NotFoundError);
  });

  it("refuse every write that would drop the items that were not loaded", async () => {
    const part = Post.find().slice("comments", 3);
    const EDITS = [
      (post) => post.comments.pop(),
      (post) => post.comments.reverse(),
      (post) => (post.comments = []),
      (post) => (post.comments = undefined),
    ];
    for (const edit of EDITS) {
      const post = await part.one();
      edit(post);
      await assert.rejects(post.save(), /Only part of "c"/);
    }
    await assert.rejects(Post.replace(1, await part.one()), /Only part of "c"/);
    await assert.rejects(Post.save({ ...(await part.lean().one()) }), PARTLY);
    await assert.rejects(Post.update(1, { $set: { comments: (await part.lean().one()).comments } }), PARTLY);
    const plain = connect().collection("posts");
    await assert.rejects(plain.save(await plain.slice("c", 1).one()), /Only part of "c"/);
    assert.equal(await texts(), "abcde");
  });

  it("keep to access levels", () =>
    withRole("all", async () => {
      const post = await Post.find().slice("comments", -1).one();
      assert.deepEqual((await Post.find().slice("comments", -1).lean().one()).comments, [{ text: "e", votes: 4 }]);
      post.comments[0].text = "E";
      await post.save();
      assert.deepEqual((await stored().findOne()).c[4], { text: "E", votes: 4, ip: "secret", undeclared: 1 });
      await assert.rejects(Post.find().elemMatch("comments", { ip: "secret" }).one(), AccessError);
    }));

  it("refuse what is no array, or no count", async () => {
    assert.throws(() => Post.find().slice("title", 1), /not one/);
    assert.throws(() => Post.find().slice("comments.tags", 1), /not one/);
    assert.throws(() => Post.find().slice("coments", 1), /Did you mean/);
    assert.throws(() => Post.find().slice("comments", { $gt: 1 }), /whole number/);
    assert.throws(() => Post.find().elemMatch("comments", "a"), /filter/);
    await assert.rejects(Post.find().slice("comments", 1).unwind("comments").all(), /\$slice/);
  });

  it("store each edit on the item that was loaded, among items that look alike", async () => {
    const lists = fc.array(fc.constantFrom("a", "b"), { minLength: 3, maxLength: 8 });
    const property = fc.asyncProperty(lists, fc.integer({ min: -8, max: 2 }), fc.nat(), async (list, skip, pick) => {
      await seed(list.map((text) => ({ text })));
      const post = await Post.find().slice("comments", skip, 3).one();
      const place = pick % post.comments.length;
      post.comments[place].text = "X";
      await post.save();
      assert.equal(await texts(), list.with((skip < 0 ? Math.max(0, list.length + skip) : skip) + place, "X").join(""));
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });
});
