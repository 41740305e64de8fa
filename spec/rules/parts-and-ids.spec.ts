import assert from "node:assert/strict";
import { connect, Model, QueryError, UUID } from "../../lib";
import { useDatabase } from "../support";

describe("an array that is loaded in part", () => {
  const test = useDatabase();
  const replies = [
    { text: "a", votes: 1 },
    { text: "b", votes: 2 },
  ];
  const stored = async () => (await test.native.collection("posts").findOne()).replies;
  async function posts() {
    class Post extends Model.define("posts", { title: String, replies: [{ text: String, votes: Number }] }) {}
    await Post.create({ title: "Gravy", replies });
    return { Post, plain: connect().collection("posts") };
  }

  it("is not wiped by a plain row of which elemMatch found no item", async () => {
    const { Post, plain } = await posts();
    const partial = (error) => error instanceof QueryError && /Only part of "replies"/.test(error.message);
    for (const [rows, writer] of [
      [plain.find(), plain],
      [Post.lean(), Post],
    ]) {
      const row = await rows.elemMatch("replies", { votes: 9 }).one();
      await assert.rejects(writer.save(row), partial);
      await assert.rejects(writer.replace(row._id, row), partial);
      await assert.rejects(writer.bulk([{ replaceOne: { filter: {}, replacement: row } }]), partial);
      await writer.update(row._id, { $set: row });
      (row.replies ??= []).push({ text: "c" });
      await assert.rejects(writer.update(row._id, { $set: row }), partial);
    }
    assert.deepEqual(await stored(), replies);
  });

  it("has only what fields names of its items", async () => {
    const { Post, plain } = await posts();
    for (const rows of [plain.find(), Post.lean()]) {
      const texts = rows.fields("replies.text");
      for (const part of [texts.slice("replies", -1), texts.elemMatch("replies", { votes: 2 })]) {
        const loaded = [await part.one(), ...(await part.map((row) => row)), ...(await part.scroll()).items];
        loaded.push(await part.modify({ $set: { title: "Curds" } }));
        assert.deepEqual(
          loaded.map((row) => row.replies),
          Array(4).fill([{ text: "b" }]),
        );
      }
    }
  });

  it("saves an edit of such an item, and keeps the rest of it", async () => {
    const { Post } = await posts();
    const post = await Post.find().fields("replies.text").slice("replies", -1).one();
    post.replies[0].text = "B";
    await post.save();
    assert.deepEqual(await stored(), [replies[0], { text: "B", votes: 2 }]);
  });
});

describe("an upsert on a model whose _id is a UUID", () => {
  const test = useDatabase();
  const UPSERTS = {
    operators: (Tag, n) => Tag.upsert({ name: "a" }, { $set: { n } }),
    "a pipeline": (Tag, n) => Tag.upsert({ name: "a" }, [{ $set: { n } }]),
    "a replacement": (Tag, n) => Tag.replace({ name: "a" }, { n }, { upsert: true }),
    modify: (Tag, n) => Tag.modify({ name: "a" }, { $set: { n } }, { upsert: true }),
    bulk: (Tag, n) => Tag.bulk([{ updateOne: { filter: { name: "a" }, update: { $set: { n } }, upsert: true } }]),
  };

  for (const [by, upsert] of Object.entries(UPSERTS)) {
    for (const versioned of [false, true]) {
      it(`makes one, and keeps it the next time, by ${by}${versioned ? ", with history" : ""}`, async () => {
        class Tag extends Model.define("tags", { _id: UUID, name: String, n: Number }, { versioned }) {}
        await upsert(Tag, 1);
        const { _id } = await test.native.collection("tags").findOne();
        assert.ok(_id instanceof UUID);
        await upsert(Tag, 2);
        assert.deepEqual(await Tag.lean().map((tag) => [tag._id, tag.n]), [[_id, 2]]);
      });
    }
  }
});
