import assert from "node:assert/strict";
import { connect, Model, ObjectId } from "../../../lib";
import { useDatabase } from "../../support";

describe("a counter whose old value is sent back with its holder's JSON", () => {
  const test = useDatabase({ replicaSet: true });
  const row = () => test.native.collection("posts").findOne({}, { projection: { _id: 0, title: 1, replies_count: 1 } });

  async function setUp(options?) {
    class Post extends Model.define("posts", { title: String }, options) {}
    class Reply extends Model.define("replies", { post_id: ObjectId }) {}
    Reply.counterCache(Post, { key: "post_id" });
    const early = await Post.create({ title: "a" });
    const body = { ...JSON.parse(JSON.stringify(early)), title: "b" };
    await Reply.create({ post_id: early._id });
    return { Post, early, body, post: await Post.one() };
  }

  const ROUTES = {
    update: ({ post, body }) => post.update(body),
    "update of an instance from before the count": ({ early, body }) => early.update(body),
    "update after fields": async ({ Post, body }) => (await Post.find().fields("title").one()).update(body),
    "update in a transaction": ({ post, body }) => connect().transaction(() => post.update(body)),
    "assignment and save": ({ post, body }) => Object.assign(post, body).save(),
    "save of plain values": ({ Post, body }) => Post.save(body),
    replace: ({ Post, body }) => Post.replace(body._id, body),
    "a bulk's replacement": ({ Post, body }) => Post.bulk([{ replaceOne: { filter: {}, replacement: body } }]),
  };
  for (const [route, send] of Object.entries(ROUTES)) {
    it(`keeps its value through ${route}`, async () => {
      await send(await setUp());
      assert.deepEqual(await row(), { title: "b", replies_count: 1 });
    });
  }

  it("keeps its value with lock, which a count does not make stale", async () => {
    const { post, body } = await setUp({ lock: true });
    await post.update(body);
    assert.deepEqual(await row(), { title: "b", replies_count: 1 });
  });

  it("is no change that a later save would send", async () => {
    const { post, body } = await setUp();
    await post.update(body);
    assert.equal(post.changed(), false);
    await post.update({ title: "c" });
    assert.deepEqual(await row(), { title: "c", replies_count: 1 });
  });
});
