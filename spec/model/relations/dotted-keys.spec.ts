import assert from "node:assert/strict";
import { hasMany, Model, ObjectId } from "../../../lib";
import { useDatabase } from "../../support";
import { titles } from "./blog";

const SHAPES = {
  "a nested object": [{ author: { _id: ObjectId } }, "author._id", (_id) => ({ author: { _id } })],
  "a copy": [{}, "author._id", (_id) => ({ author: { _id } })],
  "renamed fields": [
    { meta: { type: { by: { type: ObjectId, as: "b" } }, as: "m" } },
    "meta.by",
    (by) => ({ meta: { by } }),
  ],
  "an array's items": [{ credits: [{ by: ObjectId }] }, "credits.by", (by) => ({ credits: [{ by }, {}, { by }] })],
};

describe("dotted keys of counters and copies", () => {
  useDatabase();

  for (const [name, [fields, key, pointingAt]] of Object.entries(SHAPES)) {
    it(`follow a key in ${name}`, async () => {
      class User extends Model.define("users", { name: String }) {
        get posts() {
          return hasMany(this, Post, key);
        }
      }
      class Post extends Model.define("posts", { title: String, ...fields }) {}
      if (name === "a copy") Post.embeds(User, { at: "author", fields: ["name"] });
      Post.counterCache(User, { key });
      User.embeds(Post, { at: "headlines", key, fields: ["title"] });
      const [ann, bob] = await User.create([{ name: "Ann" }, { name: "Bob" }]);
      const [a] = await Post.create([..."abc"].map((title) => ({ title, ...pointingAt(ann._id) })));

      for (const [write, expected] of [
        [() => ann.update({ name: "Anne" }), ["3abc", "0"]],
        [() => a.update(pointingAt(bob._id)), ["2bc", "1a"]],
        [
          () => Post.update({ title: "b" }, { $set: { [key.replace("credits", "credits.$[]")]: bob._id } }),
          ["1c", "2ab"],
        ],
        [() => Post.replace({ title: "c" }, { title: "c" }), ["0", "2ab"]],
        [() => a.remove(), ["0", "1b"]],
      ]) {
        await write();
        const kept = await User.map(({ posts_count, headlines = [] }) => posts_count + titles(headlines).join(""));
        assert.deepEqual([kept, await Post.recount()], [expected, 0], String(write));
      }
      assert.equal(await bob.posts.count(), 1);
    });
  }

  it("refuse a path that is no key", () => {
    const User = Model.define("users", {});
    const Post = Model.define("posts", { author: { _id: ObjectId }, parts: [{ by: [ObjectId] }], ids: [ObjectId] });
    for (const key of ["author.id_", "parts.by", "ids.0"]) {
      const refusal = { name: "ConfigError", message: /must be the path of a stored field/ };
      assert.throws(() => Post.counterCache(User, { key }), refusal);
      assert.throws(() => User.embeds(Post, { at: "posts", key, fields: [] }), refusal);
    }
  });
});
