import { Model } from "../../../lib";
import { storedIn } from "../../behaviors/helpers";

/** Post 1 has the comments 11 and 12, and post 2 has 21. Each has one vote. `options` are by class. */
export async function thread(options = {}) {
  // A cascade is the application's doing, so it goes by keys that the caller's role cannot read.
  const key = { type: Number, read: "admin" };
  const Post = Model.define("posts", { _id: Number, slug: String }, options.Post);
  const Comment = Model.define(
    "comments",
    { _id: Number, post_id: key, user_id: Number, reply_to: Number },
    options.Comment,
  );
  const Vote = Model.define("votes", { _id: Number, comment_id: { ...key, as: "c" } }, options.Vote);
  Comment.dependsOn(Post, { key: "post_id", onRemove: "cascade" });
  Vote.dependsOn(Comment, { key: "comment_id", onRemove: "cascade" });
  await Post.insert([1, 2].map((_id) => ({ _id, slug: `post-${_id}` })));
  await Comment.insert([11, 12, 21].map((_id) => ({ _id, post_id: Math.floor(_id / 10), user_id: 1 })));
  await Vote.insert([11, 12, 21].map((id) => ({ _id: id * 10 + 1, comment_id: id })));
  return { Post, Comment, Vote };
}

/** The stored ids, with an "x" for a marked row. */
export async function left(test) {
  const idsIn = async (name) =>
    (await storedIn(test, name)).map((row) => row._id + (row.deleted_at ? "x" : "")).join(" ");
  return { posts: await idsIn("posts"), comments: await idsIn("comments"), votes: await idsIn("votes") };
}

/** The collection of each update and removal, in order. */
export async function writesDuring(test, work) {
  const commands = await test.commands(work);
  return commands.filter(({ name }) => name === "update" || name === "delete").map(({ collection }) => collection);
}
