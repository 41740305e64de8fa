import assert from "node:assert/strict";
import sortBy from "lodash/sortBy";
import { blog } from "./blog";

/** The blog, with a counter and a copy of each kind. */
export function forum(options) {
  const models = blog(options);
  const { User, Post, Comment } = models;
  Comment.counterCache(Post, { key: "post_id" });
  Comment.counterCache(Post, { key: "post_id", field: "good_count", where: (comments) => comments.good() });
  Comment.embeds(User, { at: "by", fields: ["name"] });
  Post.embeds(Comment, { at: "recent", key: "post_id", fields: ["text"] });
  return models;
}

/** Works out every counter and copy from the stored rows, without the library. */
export async function assertInStep(native) {
  const [users, posts, comments] = await Promise.all(
    ["users", "posts", "comments"].map((name) => native.collection(name).find().toArray()),
  );
  const byId = (rows) => sortBy(rows, ({ _id }) => String(_id));
  for (const { _id, comments_count, good_count, recent = [] } of posts) {
    const own = comments.filter(({ post_id }) => _id.equals(post_id));
    assert.deepEqual(
      { comments_count, good_count, recent: byId(recent) },
      {
        comments_count: own.length,
        good_count: own.filter(({ stars }) => stars >= 4).length,
        recent: byId(own.map(({ _id, text }) => ({ _id, ...(text !== undefined && { text }) }))),
      },
    );
  }
  for (const { by } of comments) {
    const user = by && users.find(({ _id }) => _id.equals(by._id));
    if (user) assert.deepEqual(by, { _id: user._id, name: user.name });
  }
}
