import assert from "node:assert/strict";
import { connect, hasMany, Model, Point, withRole } from "../../../lib";
import { shardByHand } from "../../cluster/helpers";
import { useDatabase } from "../../support";

const GUARDED = { type: String, read: "admin" };
const near = { type: "Point", coordinates: [0, 0] };
const asUser = (work) => withRole("user", work);

for (const [where, needs] of Object.entries({
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: true },
})) {
  describe(`searching beside a guarded field, on ${where}`, () => {
    const test = useDatabase({ ...needs, pool: 1 });
    const native = () => test.native.collection("posts");
    let Post;

    beforeEach(async () => {
      Post = class extends (
        Model.define("posts", {
          _id: Number,
          title: String,
          secret: { ...GUARDED, as: "s" },
          about: { text: String, language: GUARDED },
          place: Point,
          home: { type: Point, read: "admin", as: "h" },
        })
      ) {};
      if ("cluster" in needs) await shardByHand(test, "posts", { _id: "hashed" });
      await Post.create([
        { _id: 1, title: "fries with gravy and curds", secret: "tea", place: [0, 2], home: [0, 1] },
        { _id: 2, title: "gravy", secret: "tea", place: [0, 1], home: [0, 2] },
        { _id: 3, title: "tea" },
      ]);
    });

    it("is allowed by every route if the index does not cover the field", async () => {
      await native().createIndex({ title: "text" });
      const found = Post.find().search("gravy", { score: "score" });
      const $match = { $text: { $search: "gravy" } };
      class Blog extends Model.define("posts", { _id: Number }) {
        get posts() {
          return hasMany(this, Post, "_id");
        }
      }
      await asUser(async () => {
        const rows = await found.lean().all();
        assert.deepEqual(Object.keys(rows[0]).sort(), ["_id", "place", "score", "title"]);
        assert.ok(rows[0].score > rows[1].score);
        assert.equal((await found.paginate()).total, 2);
        assert.equal(await found.max("score"), rows[0].score);
        assert.deepEqual(await connect().pin(() => found.map("_id")), [2, 1]);
        assert.deepEqual(await connect().transaction(() => found.map("_id")), [2, 1]);
        const scored = await Post.aggregate([{ $match }, { $set: { score: { $meta: "textScore" } } }]);
        assert.deepEqual(
          scored.map((row) => ["s" in row, row.score > 0]),
          [
            [false, true],
            [false, true],
          ],
        );
        assert.equal(await Blog.whereHas("posts", (posts) => posts.search("gravy")).count(), 2);
        await Post.bulk([{ deleteMany: { filter: $match } }]);
        assert.deepEqual(await Post.map("_id"), [3]);
      });
    });

    it("is refused as soon as the server's index reads the field, whatever the model declares", async () => {
      const indexes = [
        [{ title: "text", s: "text" }],
        [{ "$**": "text" }],
        [{ title: "text" }, { weights: { s: 2 } }],
        [{ title: "text", s: 1 }],
        [{ title: "text" }, { language_override: "s" }],
        [{ "about.text": "text" }],
      ];
      await native().updateMany({}, { $set: { s: "en" } });
      const search = () => asUser(() => Post.find().search("gravy").count());
      await assert.rejects(search, { name: "AccessError", message: /lists no text index/ });
      await native().createIndex({ title: "text" }, { name: "words" });
      assert.equal(await search(), 2);
      for (const [keys, options] of indexes) {
        await native().dropIndex("words");
        await native().createIndex(keys, { ...options, name: "words" });
        await assert.rejects(search, { name: "AccessError", message: /text index words .* "(s|about.language)"/ });
      }
    });

    it("checks the rest of a first stage, which sees whole rows", async () => {
      await native().createIndex({ title: "text" });
      const $text = { $search: "gravy" };
      const rests = [{ secret: "tea" }, { about: { text: "a" } }, { $expr: { $gt: [{ $bsonSize: "$$ROOT" }, 1] } }];
      const pipelines = [
        ...rests.flatMap((rest) => [
          [{ $match: { $text, ...rest } }],
          [{ $geoNear: { near, key: "place", query: rest } }],
        ]),
        [{ $match: { $text } }, { $set: { key: { $meta: "indexKey" } } }],
      ];
      for (const stages of pipelines)
        await assert.rejects(
          asUser(() => Post.aggregate(stages)),
          { name: "AccessError" },
        );
    });

    it("measures distances only to a field that the role can read", async () => {
      const nearest = (more = {}) =>
        asUser(() =>
          Post.find()
            .stage({ $geoNear: { near, distanceField: "far", ...more } })
            .all(),
        );
      await native().createIndex({ place: "2dsphere" });
      assert.deepEqual(
        (await nearest()).map(({ _id, home }) => [_id, home]),
        [
          [2, undefined],
          [1, undefined],
        ],
      );
      await native().createIndex({ h: "2dsphere" });
      assert.equal((await nearest({ key: "place" })).length, 2);
      await assert.rejects(nearest(), { name: "AccessError", message: /h_2dsphere covers "h"/ });
      await assert.rejects(nearest({ key: "home" }), { name: "AccessError", message: /distance to "h"/ });
    });
  });
}
