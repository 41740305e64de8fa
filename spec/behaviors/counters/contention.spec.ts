import assert from "node:assert/strict";
import { Model, ObjectId } from "../../../lib";
import { useDatabase } from "../../support";

const WRITERS = 200;
/** A write takes four with no rival: a read, itself and two counts. This leaves room for a few lost races. */
const COMMANDS_EACH = 12;

describe("many concurrent updates of one row's counter key", () => {
  const test = useDatabase();

  const ROUTES = {
    update: (reply, post_id) => reply.constructor.update(reply, { $set: { post_id } }),
    modify: (reply, post_id) => reply.constructor.modify(reply, { $set: { post_id } }),
    replace: (reply, post_id) => reply.constructor.replace(reply, { post_id }),
    "saves of instances": (reply, post_id) => reply.update({ post_id }),
  };
  for (const [route, move] of Object.entries(ROUTES)) {
    it(`send commands in proportion to their number, and count the row once, by ${route}`, async () => {
      class Post extends Model.define("posts", {}) {}
      class Reply extends Model.define("replies", { post_id: ObjectId }) {}
      Reply.counterCache(Post, { key: "post_id" });
      const posts = await Post.create(Array.from({ length: WRITERS }, () => ({})));
      await Reply.create({});
      const replies = await Promise.all(posts.map(() => Reply.one()));

      const { length } = await test.commands(() => Promise.all(posts.map(({ _id }, n) => move(replies[n], _id))));

      const counted = await test.native
        .collection("posts")
        .find({ replies_count: { $ne: 0 } })
        .toArray();
      assert.deepEqual(counted, [{ _id: (await Reply.one()).post_id, replies_count: 1 }]);
      assert.ok(length <= WRITERS * COMMANDS_EACH, `${length} commands`);
    });
  }
});
